// Under experimentalDecorators, none of our code runs when an undecorated subclass is defined or constructed.
import { transformSync } from 'esbuild';
import express from 'express';
import request from 'supertest';
import { expect, test } from 'vitest';
import { AccessDeniedError, httpSecurity, PreAuthorize } from 'portcullis-security';
import { Around, Aspect, defineAnnotation } from 'portcullis-security/container';
import { controllerRouter, GetMapping, RestController } from 'portcullis-security/controllers';
import { guardsOfMethod } from '../../src/method/inspect.js';
import { start } from '../container/support.js';
import { asAda, asRoot } from './callers.js';

const { code } = transformSync(
  `@RestController('/')
  class Base {
    @GetMapping('/secret') @Marked @PreAuthorize("hasRole('ADMIN')") read() { return 'base'; }
  }
  class Child extends Base {
    read() { return 'child'; }
  }
  @Aspect
  class Shouting {
    @Around('@annotation(Marked)') shout({ proceed }) { return proceed().toUpperCase(); }
  }
  found({ Child, Shouting });`,
  { loader: 'ts', tsconfigRaw: { compilerOptions: { experimentalDecorators: true } } },
);

function declare() {
  let classes;
  const scope = {
    Around,
    Aspect,
    GetMapping,
    PreAuthorize,
    RestController,
    Marked: defineAnnotation('Marked'),
  };
  // eslint-disable-next-line no-new-func -- runs the classes that this test has compiled
  new Function('found', ...Object.keys(scope), code)((found) => (classes = found), ...Object.values(scope));
  return classes;
}

const openChain = () => httpSecurity().authorizeHttpRequests((rules) => rules.anyRequest().permitAll());

test('an override that nothing has seen is open, as the manual says', () => {
  expect(asAda(() => new (declare().Child)().read())).toBe('child');
});

test('a container closes it, and puts its advice inside the guard', async () => {
  const { Child, Shouting } = declare();
  const child = (await start(Child, Shouting)).get(Child);
  expect(() => asAda(() => child.read())).toThrow(AccessDeniedError);
  expect(asRoot(() => child.read())).toBe('CHILD');
});

test('a chain closes it for the objects in its beans', () => {
  const { Child } = declare();
  openChain().beans({ child: new Child() }).build();
  expect(() => asAda(() => new Child().read())).toThrow(AccessDeniedError);
});

test('a controller router closes it', async () => {
  const app = express().use(openChain().build(), controllerRouter([new (declare().Child)()]));
  await request(app).get('/secret').expect(401);
});

test('reading its guards, as the audit does, closes it', () => {
  const { Child } = declare();
  expect(guardsOfMethod(Child, 'read')).toHaveLength(1);
  expect(() => asAda(() => new Child().read())).toThrow(AccessDeniedError);
});
