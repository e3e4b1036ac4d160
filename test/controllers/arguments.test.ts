import express from 'express';
import {
  cookieValue,
  currentUser,
  GetMapping,
  httpRequest,
  pathVariable,
  PostMapping,
  requestBody,
  requestHeader,
  requestParam,
  requestParams,
  RestController,
} from 'portcullis-security/controllers';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { as } from '../support/users.js';
import { rawJson, serveControllers } from './support.js';

const Note = z.object({ title: z.string().min(1), tags: z.array(z.string()).default([]) });
const Search = z.object({
  page: z.int().default(1),
  open: z.boolean().optional(),
  ids: z.array(z.int()).optional(),
});

@RestController
class Echo {
  @GetMapping(
    '/items/:id',
    pathVariable('id', Number),
    requestParam('q'),
    requestParam('page', z.int().default(1)),
  )
  item(...args) {
    return args;
  }
  @GetMapping('/flag', requestParam('on', Boolean))
  flag(on) {
    return on;
  }
  @GetMapping('/search', requestParams(Search))
  search(query) {
    return query;
  }
  @GetMapping('/me', currentUser(), httpRequest())
  me(user, req) {
    return [user.name, req.method];
  }
  @PostMapping('/notes', requestBody(Note))
  add(note) {
    return note;
  }
  @PostMapping(
    '/small',
    requestBody(
      z
        .string()
        .refine(async (text) => text !== 'no')
        .optional(),
      { maxBytes: 8 },
    ),
  )
  small(text) {
    return [text];
  }
}

const serveEcho = (options) => serveControllers([new Echo()], options);

describe('the path and the query', () => {
  it.each([
    ['/items/7?q=a%20b', [7, 'a b', 1]],
    ['/items/0?q=&page=3', [0, '', 3]],
    ['/flag?on=false', false],
    ['/search?other=1', { page: 1 }],
    ['/search?page=2&open=true&ids=4', { page: 2, open: true, ids: [4] }],
    ['/search?ids=4&ids=5', { page: 1, ids: [4, 5] }],
  ])('are converted for %s', async (path, body) => {
    expect((await (await serveEcho()).send(path)).body).toEqual(body);
  });

  it.each([
    ['/items/007?q=a', ['id']],
    ['/items/9007199254740993?q=a', ['id']],
    ['/items/7?q=a&q=b', ['q']],
    ['/items/7?q[$ne]=a', ['q']],
    ['/items/x?page=1.5', ['id', 'q', 'page']],
    ['/flag?on=perhaps', ['on']],
    ['/search?page=&ids=1&ids=x', ['page', 'ids.1']],
  ])('give field errors for %s', async (path, fields) => {
    const { body } = await (await serveEcho()).send(path);
    expect(body).toMatchObject({
      status: 400,
      code: 'ERR_VALIDATION',
      errors: fields.map((field) => ({ field })),
    });
  });
});

describe('the current user', () => {
  it('is the caller, or the anonymous user', async () => {
    const { send } = await serveEcho();
    expect((await send('/me', as('ada'))).body).toEqual(['ada', 'GET']);
    expect((await send('/me')).body).toEqual(['anonymousUser', 'GET']);
  });
});

describe('the body', () => {
  it("arrives as the schema's output", async () => {
    const { send } = await serveEcho();
    const note = { title: 'a', tags: [] };
    expect((await send('/notes', { json: { title: 'a', admin: true } })).body).toEqual(note);
    expect(
      (
        await send(
          '/notes',
          rawJson('\uFEFF{"title":"a"}', { 'content-type': 'application/merge-patch+json' }),
        )
      ).body,
    ).toEqual(note);
    expect((await send('/small', { json: 'yes' })).body).toEqual(['yes']);
    expect((await send('/small', { method: 'POST' })).body).toEqual([null]);
  });

  it('may have been parsed by earlier middleware', async () => {
    const { send } = await serveEcho({ before: [express.json(), express.urlencoded({ extended: false })] });
    expect((await send('/notes', { json: { title: 'a' } })).body.title).toBe('a');
    expect((await send('/notes', { form: { title: 'b' } })).body.title).toBe('b');
    expect((await send('/notes', { form: { title: '' } })).status).toBe(400);
  });

  it.each([
    ['wrong types', '/notes', { json: { title: 1, tags: ['a', 2] } }, 400, ['title', 'tags.1']],
    ['none', '/notes', { method: 'POST' }, 400, ['body']],
    ['an empty one', '/notes', rawJson(''), 400, ['body']],
    ['null', '/notes', { json: null }, 400, ['body']],
    ['an async complaint', '/small', { json: 'no' }, 400, ['body']],
    ['malformed JSON', '/notes', rawJson('{"password": hunter2'), 400],
    ['broken gzip', '/notes', rawJson('{}', { 'content-encoding': 'gzip' }), 400],
    ['one over 100 KiB', '/notes', { json: { title: 'a'.repeat(100 * 1024) } }, 413],
    ['one over maxBytes', '/small', { json: 'too long' }, 413],
    ['a form', '/notes', { form: { title: 'a' } }, 415],
    ['an unknown charset', '/notes', rawJson('{}', { 'content-type': 'application/json; charset=x' }), 415],
  ])('is refused in the standard shape: %s', async (_, path, request, status, fields) => {
    const { body, text } = await (await serveEcho()).send(path, request);
    expect(body).toMatchObject({ status, path, code: expect.stringMatching(/^ERR_/) });
    expect(body.errors?.map(({ field }) => field)).toEqual(fields);
    expect(text).not.toContain('hunter2');
  });

  it('gives at most 100 field errors', async () => {
    const { body } = await (
      await serveEcho()
    ).send('/notes', { json: { title: 'a', tags: Array(5000).fill(0) } });
    expect(body.errors).toHaveLength(100);
  });
});

describe('headers and cookies', () => {
  @RestController
  class Client {
    @GetMapping(
      '/header',
      requestHeader('X-Version', Number),
      requestHeader('constructor', z.string().optional()),
    )
    header(version, other) {
      return { version, other };
    }
    @GetMapping('/cookie', cookieValue('theme'), cookieValue('size', z.int().default(10)))
    cookie(theme, size) {
      return { theme, size };
    }
    @PostMapping('/small', requestBody(z.string(), { maxBytes: '1KB' }))
    small() {}
  }
  const invalid = (field, message) => ({ status: 400, errors: [{ field, message }] });

  it.each([
    ['/header', { 'x-version': '2' }, { version: 2 }],
    ['/header', {}, invalid('X-Version', 'is required')],
    ['/header', { 'x-version': 'two' }, invalid('X-Version', 'must be a number')],
    ['/header', { 'x-version': ['1', '2'] }, invalid('X-Version', 'must be given once')],
    ['/cookie', { cookie: 'size=3; theme=dark%20blue; theme=later' }, { theme: 'dark blue', size: 3 }],
    ['/cookie', { cookie: 'theme="100%"' }, { theme: '100%', size: 10 }],
    ['/cookie', { cookie: 'my-theme=dark' }, invalid('theme', 'is required')],
  ])('%s with %j', async (path, headers, expected) => {
    const { send } = await serveControllers([new Client()]);
    expect((await send(path, { headers })).body).toMatchObject(expected);
  });

  it('limits a body by a size with a unit', async () => {
    const { send } = await serveControllers([new Client()]);
    const post = async (length) =>
      (await send('/small', { method: 'POST', ...rawJson(`"${'x'.repeat(length - 2)}"`) })).status;
    expect([await post(1024), await post(1025)]).toEqual([204, 413]);
  });
});
