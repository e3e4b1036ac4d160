import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import express from 'express';
import { SecurityEvents, ServiceError } from 'portcullis-security';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../support/http.js';
import { basic, securityWithUsers } from '../support/users.js';

let log;
beforeEach(() => void (log = vi.spyOn(console, 'error').mockImplementation(() => {})));
afterEach(() => {
  log.mockRestore();
  vi.useRealTimers();
});

test('an outage is logged once a minute with its code, whoever else listens', async () => {
  const cause = new AggregateError([Object.assign(new Error('hunter2'), { code: 'ECONNREFUSED' })]);
  const security = securityWithUsers({ loadUserByUsername: () => Promise.reject(cause) })
    .httpBasic()
    .build();
  const metrics = vi.fn();
  subscribe('portcullis:serviceFailure', metrics);
  onTestFinished(() => void unsubscribe('portcullis:serviceFailure', metrics));
  const { send } = await serve(express().use(security));

  for (let count = 0; count < 3; count++)
    expect(await send('/', basic('ada'))).toMatchObject({ status: 503, headers: { 'retry-after': '5' } });
  expect(metrics).toHaveBeenCalledTimes(3);
  expect(log.mock.calls).toEqual([
    [expect.stringContaining('user service is unavailable. Cause: ECONNREFUSED.')],
  ]);

  vi.setSystemTime(Date.now() + 60_000);
  await send('/', basic('ada'));
  expect(log.mock.lastCall[0]).toContain('2 more');
  expect(log.mock.calls.join()).not.toContain('hunter2');

  security.events.logFailures = false;
  vi.setSystemTime(Date.now() + 60_000);
  await send('/', basic('ada'));
  expect(log).toHaveBeenCalledTimes(2);
});

test('messages that all differ cannot flood the log or break its lines', () => {
  const events = new SecurityEvents();
  for (let count = 0; count < 500; count++)
    events.publish({ type: 'serviceFailure', error: new ServiceError(503, `Down\n${count}`) });
  expect(log).toHaveBeenCalledTimes(100);
  expect(log.mock.calls.join()).not.toContain('\n');
});
