import { Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { ErrorRequestHandler } from 'express';
import { HttpError } from '../../core/errors.js';

/** Answers an `HttpError` as the chain would. Nest alone answers 500 to any error that it does not know. */
export class DenialFilter implements ExceptionFilter {
  readonly #errorHandler: ErrorRequestHandler;

  constructor(errorHandler: ErrorRequestHandler) {
    this.#errorHandler = errorHandler;
  }

  catch(error: HttpError, host: ArgumentsHost): void {
    // A GraphQL resolver has no response of its own. Its server reports the error.
    if (host.getType() !== 'http') throw error;
    const http = host.switchToHttp();
    this.#errorHandler(error, http.getRequest(), http.getResponse(), http.getNext());
  }
}
// Nest's decorators are of the experimental kind, which this package is not compiled with.
Catch(HttpError)(DenialFilter);
