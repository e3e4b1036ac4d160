import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { createApp } from '../../examples/mcp-server/app.js';
import { serve } from '../support/http.js';
import { startOidcProvider } from '../support/oidc.js';

const redirectUrl = 'http://127.0.0.1/callback';
const provider = await startOidcProvider({
  accounts: { ada: {}, bob: {} },
  scopes: ['notes:read', 'notes:write'],
  clients: [{ client_id: 'assistant', token_endpoint_auth_method: 'none', redirect_uris: [redirectUrl] }],
});
afterAll(provider.close);

async function start() {
  const { url } = await serve((req, res) => app(req, res));
  const app = createApp(provider.issuer, `${url}/mcp`);
  return new URL('/mcp', url);
}

async function connect(url, options) {
  const client = new Client({ name: 'test', version: '1.0.0' });
  onTestFinished(() => client.close());
  await client.connect(new StreamableHTTPClientTransport(url, options));
  return async (name, input) => {
    const { isError, content } = await client.callTool({ name, arguments: input });
    return isError ? { error: content[0].text } : content[0].text;
  };
}

/** The client is told only the server's URL. It must find the issuer and the scopes by itself. */
async function signIn(url, user) {
  const kept = {};
  const authProvider = {
    redirectUrl,
    clientMetadata: { redirect_uris: [redirectUrl] },
    clientInformation: () => ({ client_id: 'assistant' }),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => void (kept.tokens = tokens),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => void (kept.verifier = verifier),
    redirectToAuthorization: async (location) => void (kept.callback = await provider.signIn(location, user)),
  };
  await expect(connect(url, { authProvider })).rejects.toThrow(UnauthorizedError);
  await new StreamableHTTPClientTransport(url, { authProvider }).finishAuth(
    kept.callback.searchParams.get('code'),
  );
  return connect(url, { authProvider });
}

const DENIED = { error: 'Access is denied.' };
const withToken = (token) => ({ requestInit: { headers: { authorization: `Bearer ${token}` } } });

test('users sign in from the 401 alone, and each tool call is checked for its own caller', async () => {
  const url = await start();
  const [ada, bob] = [await signIn(url, 'ada'), await signIn(url, 'bob')];
  expect(await ada('write_note', { owner: 'ada', text: 'secret' })).toBe('Saved.');
  expect(await bob('write_note', { owner: 'ada', text: 'x' })).toEqual(DENIED);
  const reads = [ada, bob, ada, bob].map((call) => call('read_note', { owner: 'ada' }));
  expect(await Promise.all(reads)).toEqual(['secret', DENIED, 'secret', DENIED]);
});

test('a token needs the scope of the tool, and this server as its audience', async () => {
  const url = await start();
  const call = await connect(url, withToken(await provider.clientToken(url.href, 'notes:read')));
  expect(await call('write_note', { owner: provider.client.clientId, text: 'x' })).toEqual(DENIED);
  expect(await call('read_note', { owner: provider.client.clientId })).toBe('');
  await expect(
    connect(url, withToken(await provider.clientToken('https://other.example'))),
  ).rejects.toMatchObject({ code: 401 });
});
