import { currentAuthentication, type Authentication, type SecurityEvent } from 'portcullis-security';
import {
  AfterReturning,
  AfterThrowing,
  Aspect,
  EventListener,
  type JoinPoint,
} from 'portcullis-security/container';

const CHANGES = [
  'execution(* *Service.create(..))',
  'execution(* *Service.update(..))',
  'execution(* *Service.remove(..))',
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

  registered(user: string): void {
    write({ type: 'registration', user });
  }

  @EventListener('accountChanged')
  accountChanged({ type, account, change, address }: SecurityEvent<'accountChanged'>): void {
    write({ type, user: account.name, change, address });
  }

  @EventListener('authenticationSuccess')
  loggedIn({ type, mechanism, authentication, address }: SecurityEvent<'authenticationSuccess'>): void {
    // These succeed on every request.
    if (mechanism === 'bearer' || mechanism === 'api-key') return;
    write({ type, mechanism, ...who(authentication), address });
  }

  @EventListener('authenticationFailure')
  failed({ type, mechanism, username, code, address }: SecurityEvent<'authenticationFailure'>): void {
    write({ type, mechanism, user: username, code, address });
  }

  @EventListener('logout')
  loggedOut({ type, authentication }: SecurityEvent<'logout'>): void {
    write({ type, ...who(authentication) });
  }

  @EventListener('accessDenied')
  denied({ type, authentication, place, rule }: SecurityEvent<'accessDenied'>): void {
    write({ type, ...who(authentication), place, rule });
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

/** Also names the admin or the API key that acts for the user. */
function who(caller: Authentication | undefined): object {
  return { user: caller?.name, via: caller?.delegation?.kind, by: caller?.delegation?.by };
}

/** Of the arguments, only a leading name or id is logged. A form may contain a password. */
function describe({ signature, args: [first] }: JoinPoint): object {
  const subject = typeof first === 'object' ? undefined : first;
  return { action: signature, ...who(currentAuthentication()), subject };
}

/** One line of JSON, in printable ASCII, so that a name can neither forge a line nor steer a terminal. */
function write(entry: object): void {
  const line = JSON.stringify({ time: new Date(), ...entry });
  console.log(line.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`));
}
