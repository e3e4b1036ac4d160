import { fileURLToPath } from 'node:url';
import express, { type Express } from 'express';
import { ApplicationContext, WebSecurity } from 'portcullis-security/container';
import { controllerRouter } from 'portcullis-security/controllers';
import * as beans from './beans.js';
import { Settings } from './config/settings.js';
import { notFound } from './site/not-found.js';
import { swaggerUi } from './site/swagger-ui.js';

const directory = new URL('.', import.meta.url);

export async function readSettings(): Promise<Settings> {
  return (await new ApplicationContext({ directory }).register(Settings).start()).get(Settings);
}

export function startContext(properties: Record<string, unknown> = {}): Promise<ApplicationContext> {
  return new ApplicationContext({ directory, properties }).register(beans).start();
}

export function createApp(context: ApplicationContext): Express {
  const security = context.get(WebSecurity);
  return express()
    .use(security)
    .use(controllerRouter(context))
    .use('/assets', express.static(fileURLToPath(new URL('site/assets', directory))))
    .get('/assets/swagger-ui/:file', swaggerUi)
    .use(notFound)
    .use(security.errorHandler);
}

/** For `portcullis audit` and `portcullis explain`. */
export default async (): Promise<Express> => createApp(await startContext());
