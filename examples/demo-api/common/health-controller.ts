import type { Response } from 'express';
import { Inject, WebSecurity } from 'portcullis-security/container';
import { GetMapping, httpResponse, RestController } from 'portcullis-security/controllers';

@RestController('/actuator')
@Inject(WebSecurity)
export class HealthController {
  constructor(private readonly security: WebSecurity) {}

  /** The route is public, so it does not say which component is down. */
  @GetMapping('/health', httpResponse())
  async health(res: Response): Promise<void> {
    const { status } = await this.security.health();
    res.status(status === 'UP' ? 200 : 503).json({ status });
  }
}
