import { once } from 'node:events';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { certificate } from '../../support/certificates.js';

export const CA = certificate('/CN=Clients', { isCa: true, days: 10 });
export const [ADA, BOB] = ['ada', 'bob'].map((name) => certificate(`/O=Example/CN=${name}`, { issuer: CA }));
export const PROXY = { addresses: ['127.0.0.1'], header: 'X-Client-Cert' };
const SERVER = certificate('/CN=server', { extensions: ['subjectAltName=IP:127.0.0.1'] });

export const forwarding = ({ cert }) => ({ 'x-client-cert': encodeURIComponent(cert) });

/** Serves over TLS on loopback, and returns a function that sends one request with a client's certificate. */
export async function serveTls(app, ca = [CA.cert]) {
  const server = https.createServer({ ...SERVER, ca, requestCert: true, rejectUnauthorized: false }, app);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return async (client, path, { json, token, headers, body = JSON.stringify(json) } = {}) => {
    const request = https.request(`https://127.0.0.1:${server.address().port}${path}`, {
      ...client,
      ca: SERVER.cert,
      agent: false,
      method: body ? 'POST' : 'GET',
      headers: {
        ...(json && { 'content-type': 'application/json' }),
        ...(token && { authorization: `Bearer ${token}` }),
        ...headers,
      },
    });
    const [response] = await once(request.end(body), 'response');
    const answer = await text(response);
    const isJson = response.headers['content-type']?.includes('json');
    return {
      status: response.statusCode,
      headers: response.headers,
      body: isJson ? JSON.parse(answer) : answer,
    };
  };
}
