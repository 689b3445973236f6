package redisstore

var ErrDown = errDown
