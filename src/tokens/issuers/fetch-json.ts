import { isPlainObject } from '../../core/frozen-copy.js';
import type { Transport } from './transport.js';

const MAX_RESPONSE_BYTES = 512 * 1024;

export interface Connection {
  readonly transport: Transport;
  readonly timeoutMs: number;
}

/** Gets a JSON object, or posts a form for one. Errors name the URL and never quote a body. */
export async function fetchJson(
  url: URL,
  { transport, timeoutMs }: Connection,
  post?: { authorization: string; form: Record<string, string> },
): Promise<Record<string, unknown>> {
  const controller = new AbortController();
  const { signal } = controller;
  const timer = setTimeout(
    () => controller.abort(new Error(`no answer in ${timeoutMs} ms`)),
    timeoutMs,
  ).unref();
  try {
    const response = await transport.fetch(url, {
      signal,
      redirect: 'manual',
      headers: {
        accept: 'application/json, application/jwk-set+json',
        ...(post && { authorization: post.authorization }),
      },
      ...(post && { method: 'POST', body: new URLSearchParams(post.form) }),
    });
    if (response.status !== 200) throw new Error(`status ${response.status}`);
    return parseObject(await readBody(response, signal));
  } catch (cause) {
    throw new Error(`The request to ${url.origin}${url.pathname} failed: ${(cause as Error).message}.`, {
      cause,
    });
  } finally {
    clearTimeout(timer);
    // Frees the connection of a body that was left unread.
    controller.abort();
  }
}

async function readBody(response: Response, signal: AbortSignal): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const write = (chunk: Uint8Array) => {
    size += chunk.length;
    if (size > MAX_RESPONSE_BYTES) throw new Error(`the answer is over ${MAX_RESPONSE_BYTES} bytes`);
    chunks.push(chunk);
  };
  await response.body?.pipeTo(new WritableStream({ write }), { signal });
  return new TextDecoder().decode(Buffer.concat(chunks));
}

function parseObject(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    if (isPlainObject(value)) return value;
  } catch {
    // The parser's message quotes the text, which may echo a token.
  }
  throw new Error('the answer is not a JSON object');
}
