import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type { RequestHandler } from 'express';

const root = dirname(createRequire(import.meta.url).resolve('swagger-ui-dist/package.json'));
const FILES = ['swagger-ui.css', 'swagger-ui-bundle.js'];

/** Serves the two files that the page needs. The package's own page would load a document from another site. */
export const swaggerUi: RequestHandler<{ file: string }> = ({ params: { file } }, res, next) =>
  FILES.includes(file) ? res.sendFile(file, { root }) : next();
