import { isPlainObject } from '../../core/frozen-copy.js';
import type { Transport } from './transport.js';

const MAX_RESPONSE_BYTES = 512 * 1024;

export interface Connection {
  readonly transport: Transport;
  readonly timeoutMs: number;
}

interface Exchange<Result> {
  readonly accept: string;
  readonly parse: (body: string) => Result;
  readonly post?: { authorization: string; form: Record<string, string> } | undefined;
}

/** Gets a JSON object, or posts a form for one. */
export function fetchJson(
  url: URL,
  connection: Connection,
  post?: Exchange<unknown>['post'],
): Promise<Record<string, unknown>> {
  return send(url, connection, {
    accept: 'application/json, application/jwk-set+json',
    parse: parseObject,
    post,
  });
}

export function fetchText(url: URL, connection: Connection, accept: string): Promise<string> {
  return send(url, connection, { accept, parse: String });
}

/** Errors name the URL and never quote a body. */
async function send<Result>(
  url: URL,
  { transport, timeoutMs }: Connection,
  { accept, parse, post }: Exchange<Result>,
): Promise<Result> {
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
        accept,
        ...(post && { authorization: post.authorization }),
      },
      ...(post && { method: 'POST', body: new URLSearchParams(post.form) }),
    });
    if (response.status !== 200) throw new Error(`status ${response.status}`);
    return parse(await readBody(response, signal));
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

export async function readBody(response: Response, signal: AbortSignal): Promise<string> {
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
