package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/scorestream/scorestream/internal/web"
)

const defaultListen = "127.0.0.1:8080"

// httpFlags say where and for whom HTTP is served.
type httpFlags struct {
	Listen         string   `group:"HTTP" placeholder:"H:P" help:"Address of the API, the page and the probes. Beyond loopback it needs a token or --no-auth. Default: 127.0.0.1:8080."`
	ReadToken      string   `group:"HTTP" placeholder:"SECRET" help:"Bearer token that may read. Prefer the variable or the file."`
	ReadTokenFile  string   `group:"HTTP" placeholder:"FILE" help:"File that holds the read token."`
	WriteToken     string   `group:"HTTP" placeholder:"SECRET" help:"Bearer token that may read and send events. Prefer the variable or the file."`
	WriteTokenFile string   `group:"HTTP" placeholder:"FILE" help:"File that holds the write token."`
	NoAuth         bool     `group:"HTTP" help:"Let everyone who reaches the address read scores and send events."`
	AllowHost      []string `group:"HTTP" placeholder:"NAME" help:"Host names to answer to besides localhost, such as a proxy's. By default: no others on loopback, and all elsewhere."`
}

// httpServer is a bound address that is not served yet.
type httpServer struct {
	listener net.Listener
	access   web.Access
}

// bind checks the flags and takes the address. With anyPort, a default one that is in use gives way to a free one.
func (f *httpFlags) bind(anyPort bool) (*httpServer, error) {
	listener, err := listen("--listen", f.Listen, defaultListen, anyPort)
	if err != nil {
		return nil, err
	}
	access, err := f.access(listener.Addr())
	if err != nil {
		_ = listener.Close()
		return nil, usageError(err)
	}
	return &httpServer{listener: listener, access: access}, nil
}

// access goes by the bound address, since a name such as localhost can resolve to anything.
func (f *httpFlags) access(bound net.Addr) (web.Access, error) {
	addr, isTCP := bound.(*net.TCPAddr)
	loopback := isTCP && addr.IP.IsLoopback()
	read, readErr := bearerToken("--read-token", f.ReadToken, f.ReadTokenFile)
	write, writeErr := bearerToken("--write-token", f.WriteToken, f.WriteTokenFile)
	err := errors.Join(readErr, writeErr)
	switch open := read == "" && write == ""; {
	case err != nil:
	case !open && f.NoAuth:
		err = errors.New("--no-auth and a token exclude each other")
	case !open && read == write:
		err = errors.New("--read-token and --write-token must differ, or every reader could write")
	case open && !loopback && !f.NoAuth:
		err = fmt.Errorf("--listen %s can be reached from other machines: give --read-token, --write-token or both, or else --no-auth", f.Listen)
	}
	return web.Access{ReadToken: read, WriteToken: write, CheckHost: loopback || len(f.AllowHost) > 0, Hosts: f.AllowHost}, err
}

func bearerToken(flag, value, path string) (string, error) {
	token, err := secret(flag, value, path)
	// A Kubernetes Secret made from a file brings that file's line end into the variable.
	token = strings.TrimRight(token, "\r\n")
	if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s must be printable ASCII without spaces, as it travels in a header", flag)
	}
	return token, err
}

// serve returns nil once ctx has ended.
func (h *httpServer) serve(ctx context.Context, service *web.Service) error {
	return service.Serve(ctx, h.listener, h.access)
}
