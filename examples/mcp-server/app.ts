import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import express, { type Express } from 'express';
import { httpSecurity } from 'portcullis-security';
import { z } from 'zod';
import { Notes } from './notes.js';

const answer = (text: string) => ({ content: [{ type: 'text' as const, text }] });

/** The SDK turns a denial into a tool result with `isError`. */
function createTools(notes: Notes): McpServer {
  const server = new McpServer({ name: 'notes', version: '1.0.0' });
  server.registerTool(
    'read_note',
    { description: "Returns a user's note.", inputSchema: { owner: z.string() } },
    ({ owner }) => answer(notes.read(owner)),
  );
  server.registerTool(
    'write_note',
    {
      description: "Replaces a user's note.",
      inputSchema: { owner: z.string(), text: z.string().max(10_000) },
    },
    ({ owner, text }) => answer(notes.write(owner, text)),
  );
  return server;
}

/** `resource` is the public URL of `/mcp`. The issuer must put it into the `aud` of its tokens. */
export function createApp(issuer: string, resource: string): Express {
  const notes = new Notes();
  const security = httpSecurity()
    .strict()
    .oauth2ResourceServer({
      issuer,
      audience: resource,
      resourceMetadata: { resource, name: 'Notes', scopes: ['notes:read', 'notes:write'] },
    })
    .build();

  return express()
    .use(security)
    .post('/mcp', express.json(), async (req, res) => {
      // A server for each request: no MCP session exists that another caller could join.
      const [server, transport] = [createTools(notes), new StreamableHTTPServerTransport({})];
      res.on('close', () => void server.close());
      await server.connect(transport as Transport);
      await transport.handleRequest(req, res, req.body);
    })
    .all('/mcp', (_req, res) => void res.set('Allow', 'POST').sendStatus(405))
    .use(security.errorHandler);
}
