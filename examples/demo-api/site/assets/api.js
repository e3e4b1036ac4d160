/** The tokens live in memory alone, so a reload logs the page out. It fires 'change' when the caller changes. */
export const login = Object.assign(new EventTarget(), { tokens: undefined });

export async function call(method, path, body) {
  const headers = { 'Content-Type': 'application/json', 'X-Show-Decisions': 'true' };
  if (login.tokens) headers.Authorization = `Bearer ${login.tokens.accessToken}`;
  const response = await fetch(path, { method, headers, body: JSON.stringify(body) });
  const decisions = response.headers.get('X-Decision')?.split(', ') ?? [];
  return {
    ok: response.ok,
    status: response.status,
    headers: response.headers,
    body: response.status === 204 ? undefined : await response.json(),
    decisions: decisions.map((decision) => JSON.parse(decodeURIComponent(decision))),
  };
}
