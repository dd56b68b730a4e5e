package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
)

const freeLoopbackPort = "127.0.0.1:0"

// listen takes the address of a flag, or else the standard one. With anyPort, a standard
// one that is in use gives way to a free one.
func listen(flag, given, standard string, anyPort bool) (net.Listener, error) {
	addr := cmp.Or(given, standard)
	listener, err := net.Listen("tcp", addr)
	if err != nil && given == "" && anyPort {
		listener, err = net.Listen("tcp", freeLoopbackPort)
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = fmt.Errorf("cannot listen on %s (%s): %w", addr, flag, op.Err)
	}
	return listener, err
}
