import { fileURLToPath } from 'node:url';
import express, { type Express } from 'express';
import { HttpError } from 'portcullis-security';
import { ApplicationContext, WebSecurity } from 'portcullis-security/container';
import { controllerRouter } from 'portcullis-security/controllers';
import * as beans from './beans.js';
import { swaggerUi } from './site/swagger-ui.js';

export function startContext(): Promise<ApplicationContext> {
  return new ApplicationContext({ directory: new URL('.', import.meta.url) }).register(beans).start();
}

export function createApp(context: ApplicationContext): Express {
  const security = context.get(WebSecurity);
  return express()
    .use(security)
    .use(controllerRouter(context))
    .use('/assets', express.static(fileURLToPath(new URL('site/assets', import.meta.url))))
    .get('/assets/swagger-ui/:file', swaggerUi)
    .use(function notFound() {
      throw new HttpError(404, 'There is no such route.');
    })
    .use(security.errorHandler);
}

/** For `portcullis audit` and `portcullis explain`. */
export default async (): Promise<Express> => createApp(await startContext());
