export {
  cookieValue,
  currentUser,
  httpRequest,
  httpResponse,
  pathVariable,
  requestBody,
  requestHeader,
  requestParam,
  requestParams,
} from './arguments.js';
export type { Argument } from './arguments.js';
export {
  ControllerAdvice,
  DeleteMapping,
  ExceptionHandler,
  GetMapping,
  PatchMapping,
  PostMapping,
  PutMapping,
  ResponseStatus,
  RestController,
} from './decorators.js';
export { controllerRouter } from './router.js';
