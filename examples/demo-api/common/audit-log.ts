import { currentAuthentication, type SecurityEvent } from 'portcullis-security';
import {
  AfterReturning,
  AfterThrowing,
  Aspect,
  EventListener,
  type JoinPoint,
} from 'portcullis-security/container';

const CHANGES = [
  'execution(* *Service.register(..))',
  'execution(* *Service.create(..))',
  'execution(* *Service.update(..))',
  'execution(* *Service.remove(..))',
  'execution(* *Service.changePassword(..))',
  'execution(* *Service.logOutEverywhere(..))',
].join(' || ');

/** Advice records what the services change. It never sees a denied call, so denials and logins come from events. */
@Aspect
export class AuditLog {
  @AfterReturning(CHANGES)
  changed(call: JoinPoint): void {
    write({ type: 'change', ...describe(call) });
  }

  @AfterThrowing(CHANGES)
  notChanged(call: JoinPoint): void {
    write({ type: 'changeFailure', ...describe(call) });
  }

  @EventListener('authenticationSuccess')
  loggedIn({ type, mechanism, authentication, address }: SecurityEvent<'authenticationSuccess'>): void {
    // A bearer token succeeds on every request.
    if (mechanism !== 'bearer') write({ type, mechanism, user: authentication.name, address });
  }

  @EventListener('authenticationFailure')
  failed({ type, mechanism, username, code, address }: SecurityEvent<'authenticationFailure'>): void {
    write({ type, mechanism, user: username, code, address });
  }

  @EventListener('logout')
  loggedOut({ type, authentication }: SecurityEvent<'logout'>): void {
    write({ type, user: authentication.name });
  }

  @EventListener('accessDenied')
  denied({ type, authentication, place, rule }: SecurityEvent<'accessDenied'>): void {
    write({ type, user: authentication?.name, place, rule });
  }

  @EventListener('tokenReuse')
  reused({ type, username }: SecurityEvent<'tokenReuse'>): void {
    write({ type, user: username });
  }

  @EventListener('serviceFailure')
  outage({ type, error }: SecurityEvent<'serviceFailure'>): void {
    write({ type, message: error.message });
  }
}

/** Of the arguments, only a leading name or id is logged. A form may contain a password. */
function describe({ signature, args: [first] }: JoinPoint): object {
  const subject = typeof first === 'object' ? undefined : first;
  return { action: signature, user: currentAuthentication()?.name, subject };
}

/** One line of JSON, in printable ASCII, so that a name can neither forge a line nor steer a terminal. */
function write(entry: object): void {
  const line = JSON.stringify({ time: new Date(), ...entry });
  console.log(line.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`));
}
