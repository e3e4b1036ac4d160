import express, { type Express } from 'express';
import { Container, inject, injectable } from 'inversify';
import { httpSecurity, PreAuthorize, type UserDetailsService } from 'portcullis-security';

@injectable()
class Owners {
  readonly byDocument = new Map([
    ['1', 'bob'],
    ['2', 'ada'],
  ]);
}

@injectable()
class DocumentSecurity {
  constructor(@inject(Owners) private readonly owners: Owners) {}

  isOwner(id: string, name: string): boolean {
    return this.owners.byDocument.get(id) === name;
  }
}

@injectable()
class DocumentService {
  constructor(@inject(Owners) private readonly owners: Owners) {}

  @PreAuthorize("hasRole('ADMIN') or @documentSecurity.isOwner(#id, authentication.name)")
  remove(id: string): void {
    this.owners.byDocument.delete(id);
  }
}

export function createApp(users: UserDetailsService): Express {
  const container = new Container({ defaultScope: 'Singleton' });
  container.bind(Owners).toSelf();
  container.bind(DocumentService).toSelf();
  // Rules call beans by name, so this one has a string identifier.
  container.bind('documentSecurity').to(DocumentSecurity);

  const security = httpSecurity()
    .strict()
    .userDetailsService(users)
    .httpBasic()
    .beans({
      hasBean: (name: string) => container.isBound(name),
      getBean: (name: string) => container.get(name),
    })
    .authorizeHttpRequests((auth) =>
      auth
        .requestMatchers('GET', '/documents/{id}')
        .access('@documentSecurity.isOwner(#id, authentication.name)')
        .anyRequest()
        .authenticated(),
    )
    .build();

  return express()
    .use(security)
    .get('/documents/:id', (req, res) => {
      res.json({ id: req.params.id });
    })
    .delete('/documents/:id', (req, res) => {
      container.get(DocumentService).remove(req.params.id);
      res.status(204).end();
    })
    .use(security.errorHandler);
}
