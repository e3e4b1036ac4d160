module.exports = require('portcullis-security');
