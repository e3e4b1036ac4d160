import { Controller, Delete, Get, HttpCode, Inject, Injectable, Module, Param } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import type { Express } from 'express';
import { PreAuthorize, type UserDetailsService } from 'portcullis-security';
import { SecurityModule } from 'portcullis-security/nestjs';

@Injectable()
class Owners {
  readonly byDocument = new Map([
    ['1', 'bob'],
    ['2', 'ada'],
  ]);
}

@Injectable()
class DocumentSecurity {
  constructor(@Inject(Owners) private readonly owners: Owners) {}

  isOwner(id: string, name: string): boolean {
    return this.owners.byDocument.get(id) === name;
  }
}

@Injectable()
class DocumentService {
  constructor(@Inject(Owners) private readonly owners: Owners) {}

  @PreAuthorize("hasRole('ADMIN') or @documentSecurity.isOwner(#id, authentication.name)")
  remove(id: string): void {
    this.owners.byDocument.delete(id);
  }
}

@Controller('documents')
class DocumentController {
  constructor(@Inject(DocumentService) private readonly documents: DocumentService) {}

  @Get(':id')
  one(@Param('id') id: string) {
    return { id };
  }

  @Delete(':id')
  @HttpCode(204)
  remove(@Param('id') id: string): void {
    this.documents.remove(id);
  }
}

export async function createApp(users: UserDetailsService): Promise<Express> {
  const security = SecurityModule.forRoot({
    useFactory: (http) =>
      http
        .strict()
        .userDetailsService(users)
        .httpBasic()
        .authorizeHttpRequests((auth) =>
          auth
            .requestMatchers('GET', '/documents/{id}')
            .access('@documentSecurity.isOwner(#id, authentication.name)')
            .anyRequest()
            .authenticated(),
        )
        .build(),
  });

  @Module({
    imports: [security],
    controllers: [DocumentController],
    providers: [Owners, DocumentSecurity, DocumentService],
  })
  class AppModule {}

  const app = await NestFactory.create<NestExpressApplication>(AppModule, { logger: ['error', 'warn'] });
  await app.init();
  return app.getHttpAdapter().getInstance();
}
