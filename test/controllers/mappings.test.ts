import { Readable } from 'node:stream';
import express from 'express';
import { Component } from 'portcullis-security/container';
import {
  controllerRouter,
  DeleteMapping,
  GetMapping,
  httpResponse,
  PatchMapping,
  pathVariable,
  PostMapping,
  PutMapping,
  requestBody,
  ResponseStatus,
  RestController,
} from 'portcullis-security/controllers';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { start } from '../container/support.js';
import { serve } from '../support/http.js';
import { serveControllers } from './support.js';

@RestController('/things/')
class Things {
  @GetMapping('/{id}', pathVariable('id'))
  one(id) {
    return { id };
  }
  @GetMapping('mine')
  mine() {
    return ['mine'];
  }
  @PostMapping()
  @ResponseStatus(201)
  async add() {
    return { added: true };
  }
  @PutMapping('/:id')
  @PatchMapping('/:id')
  change() {
    return null;
  }
  @DeleteMapping('/:id')
  async remove() {}
}

describe('mappings', () => {
  it.each([
    ['GET', '/things/7', 200, '{"id":"7"}'],
    ['HEAD', '/things/7', 200, ''],
    ['GET', '/things/mine', 200, '["mine"]'],
    ['POST', '/things', 201, '{"added":true}'],
    ['PUT', '/things/7', 200, 'null'],
    ['PATCH', '/things/7', 200, 'null'],
    ['DELETE', '/things/7', 204, ''],
  ])('answer %s %s', async (method, path, status, text) => {
    const { send } = await serveControllers([new Things()]);
    expect(await send(path, { method })).toMatchObject({ status, text });
  });

  it('come from a context, can be mounted anywhere, and leave other requests to the app', async () => {
    const app = express().use('/v1', controllerRouter(await start(Things)));
    const { send } = await serve(app.use((_req, res) => res.status(418).end()));
    expect((await send('/v1/things/7')).body).toEqual({ id: '7' });
    expect((await send('/v1/other')).status).toBe(418);
    expect((await send('/v1/things/%E0%A4')).body).toMatchObject({ status: 400, code: 'ERR_BAD_REQUEST' });
  });

  it('are inherited', async () => {
    @RestController('/others')
    class Others extends Things {
      override mine() {
        return ['theirs'];
      }
    }
    const { send } = await serveControllers([new Things(), new Others()]);
    expect((await send('/others/mine')).body).toEqual(['theirs']);
  });
});

describe('results', () => {
  @RestController
  class Results {
    @GetMapping('/text')
    text() {
      return '<script>';
    }
    @GetMapping('/bytes')
    bytes() {
      return Buffer.from('ab');
    }
    @GetMapping('/page', httpResponse())
    page(res) {
      res.status(202).type('html');
      return '<p>';
    }
    @GetMapping('/later', httpResponse())
    later(res) {
      setImmediate(() => res.type('csv').send('a,b'));
    }
    @GetMapping('/stream', httpResponse())
    stream(res) {
      return Readable.from(['a', 'b']).pipe(res.type('text'));
    }
    @GetMapping('/bigint')
    bigint() {
      return { id: 1n };
    }
  }

  it.each([
    ['/text', 200, 'text/plain', '<script>'],
    ['/bytes', 200, 'application/octet-stream', 'ab'],
    ['/page', 202, 'text/html', '<p>'],
    ['/later', 200, 'text/csv', 'a,b'],
    ['/stream', 200, 'text/plain', 'ab'],
  ])('of %s', async (path, status, type, text) => {
    const { send } = await serveControllers([new Results()]);
    expect(await send(path)).toMatchObject({
      status,
      text,
      headers: { 'content-type': expect.stringContaining(type) },
    });
  });

  it('that JSON cannot hold reach the app as an error', async () => {
    const { send, passedOn } = await serveControllers([new Results()]);
    await send('/bigint');
    expect(passedOn).toEqual([expect.any(TypeError)]);
  });
});

describe('start-up refuses', () => {
  const routerWith = (mapping) => () => {
    @RestController
    class Broken {
      @mapping
      find(id) {
        return id;
      }
    }
    controllerRouter([new Broken(), new Things()]);
  };

  it.each([
    [() => GetMapping('/a'), 'No argument is declared for parameter 1 of Broken.find'],
    [() => GetMapping('/:id', pathVariable('ids')), "GET /:id has no such variable. Did you mean 'id'?"],
    [() => GetMapping('/THINGS/:key', pathVariable('key')), 'Broken.find and Things.one are both mapped to'],
    [() => GetMapping('/{id:\\d+}', pathVariable('id')), 'a pattern inside a variable'],
    [() => GetMapping('/:id/(', pathVariable('id')), 'Express does not accept /:id/('],
    [() => GetMapping, 'With neither, write @GetMapping()'],
    [() => PostMapping(requestBody(z.any()), requestBody(z.any())), 'only once'],
    [() => PostMapping(requestBody({})), 'needs a Standard Schema'],
    [() => GetMapping(pathVariable('id', Date)), 'takes String, Number or Boolean'],
    [() => ResponseStatus(20), 'from 200 to 599'],
  ])('mistake %#', (mapping, message) => {
    expect(() => routerWith(mapping())()).toThrow(message);
  });

  it('a class in place of an instance, no routes, and mappings outside a controller', async () => {
    @Component
    class Unmarked {
      @GetMapping()
      list() {}
    }
    const context = await start(Unmarked);
    expect(() => controllerRouter(context)).toThrow('Unmarked has mappings, so it needs @RestController');
    expect(() => controllerRouter([Things])).toThrow('Item 1 of controllerRouter() is not an instance');
    expect(() => controllerRouter([])).toThrow('found no route');
  });
});
