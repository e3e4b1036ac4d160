export { formatApolloError, formatGraphQLError } from './graphql-errors.js';
export { formatTrpcError } from './trpc-errors.js';
