import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import express from 'express';
import { answerCalls, cpuTime } from '../child.js';
import { CONTENDERS, type ContenderName, type Setting } from './contenders.js';

const api = {
  cpuTime,
  async listen(name: ContenderName, setting: Setting): Promise<number> {
    const app = express().set('env', 'test');
    for (const middleware of await CONTENDERS[name](setting)) app.use(middleware);
    app.get('/api/orders/:id', (req, res) => {
      res.json({ id: req.params.id, status: 'shipped' });
    });
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    return (server.address() as AddressInfo).port;
  },
};

export type ServerApi = typeof api;

answerCalls(api);
