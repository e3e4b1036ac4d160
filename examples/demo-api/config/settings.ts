import { ConfigurationProperties } from 'portcullis-security/container';
import { z } from 'zod';

const schema = z.object({
  port: z.int().min(0).max(65_535),
  origin: z
    .url({ protocol: /^https?$/, error: 'must be like https://example.com' })
    .transform((url) => new URL(url).origin),
  dataDir: z.string().min(1),
  databaseUrl: z.string(),
  redisUrl: z.string(),
  smtpUrl: z.string().regex(/^(smtps?:\/\/.+)?$/, 'must start with smtp:// or smtps://'),
  mailFrom: z.string().min(1),
  adminPassword: z.string(),
  jwtSecret: z.string(),
  accessTokenTtl: z.string(),
});

@ConfigurationProperties('demo', schema)
export class Settings {
  declare readonly port: number;
  declare readonly origin: string;
  declare readonly dataDir: string;
  declare readonly databaseUrl: string;
  declare readonly redisUrl: string;
  declare readonly smtpUrl: string;
  declare readonly mailFrom: string;
  declare readonly adminPassword: string;
  declare readonly jwtSecret: string;
  declare readonly accessTokenTtl: string;
}
