demo:
  port: ${PORT:8080}
  # Mailed links start with it, and passkeys belong to it. Browsers reject passkeys on an IP address.
  origin: ${ORIGIN:http://localhost:${demo.port}}
  mail-from: ${MAIL_FROM:demo@example.com}
  data-dir: ${DATA_DIR:.data}
  # Left empty, these fall back to SQLite, to no Redis, to files in the outbox, and to generated values.
  database-url: ${DATABASE_URL:}
  redis-url: ${REDIS_URL:}
  smtp-url: ${SMTP_URL:}
  admin-password: ${ADMIN_PASSWORD:}
  jwt-secret: ${JWT_SECRET:}
  access-token-ttl: 15m
