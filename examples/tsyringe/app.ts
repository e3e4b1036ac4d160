import 'reflect-metadata';
import express, { type Express } from 'express';
import { httpSecurity, PreAuthorize, type UserDetailsService } from 'portcullis-security';
import { container as root, inject, injectable } from 'tsyringe';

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
  const container = root
    .createChildContainer()
    .registerSingleton(Owners)
    .registerSingleton(DocumentService)
    // Rules call beans by name, so this one has a string token.
    .registerSingleton('documentSecurity', DocumentSecurity);

  const security = httpSecurity()
    .strict()
    .userDetailsService(users)
    .httpBasic()
    .beans({
      hasBean: (name: string) => container.isRegistered(name, true),
      getBean: (name: string) => container.resolve(name),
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
      container.resolve(DocumentService).remove(req.params.id);
      res.status(204).end();
    })
    .use(security.errorHandler);
}
