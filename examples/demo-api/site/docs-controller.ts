import { readFileSync } from 'node:fs';
import type { Request, Response } from 'express';
import { GetMapping, httpRequest, httpResponse, RestController } from 'portcullis-security/controllers';
import { secureOpenApi } from 'portcullis-security/openapi';

/** The chain's own endpoints have no schema to read, so their bodies are described here. */
const DOCUMENT = {
  openapi: '3.1.0',
  info: {
    title: 'Portcullis demo',
    version: '1',
    description: 'Call `POST /api/auth/login`, then give its `accessToken` to **Authorize**.',
  },
  paths: {
    '/api/auth/login': posting('Log in', ['username', 'password']),
    '/api/auth/refresh': posting('Exchange a refresh token', ['refreshToken']),
  },
};

@RestController
export class DocsController {
  readonly #page = readFileSync(new URL('docs.html', import.meta.url), 'utf8');
  #document: object | undefined;

  @GetMapping('/docs', httpResponse())
  page(response: Response): string {
    response.type('html');
    return this.#page;
  }

  /** Built from the running app, so a new route appears by itself. It shows your rules to whoever may read it. */
  @GetMapping('/openapi.json', httpRequest())
  document({ app }: Request): object {
    return (this.#document ??= secureOpenApi(app, DOCUMENT, {
      include: ({ path }) => /^\/(api|actuator)\//.test(path),
      passive: ['showDecisions'],
    }));
  }
}

function posting(summary: string, fields: string[]): object {
  const properties = Object.fromEntries(fields.map((name) => [name, { type: 'string' }]));
  const schema = { type: 'object', required: fields, properties };
  const responses = {
    200: { description: 'The tokens.' },
    401: { description: 'The credentials are not valid.' },
  };
  return {
    post: {
      tags: ['Security'],
      summary,
      requestBody: { content: { 'application/json': { schema } } },
      responses,
    },
  };
}
