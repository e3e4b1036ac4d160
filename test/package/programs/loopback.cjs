// The programs in the docs listen on every address. A check keeps them on loopback.
const { Server } = require('node:net');

const { listen } = Server.prototype;
Server.prototype.listen = function (port, ...rest) {
  const needsHost = typeof port === 'number' && typeof rest[0] !== 'string';
  return listen.call(this, port, ...(needsHost ? ['127.0.0.1'] : []), ...rest);
};
