package proxy

import (
	"bufio"
	"bytes"
	"io"
	"strconv"
	"strings"
)

// Redis starts a proxy for a standalone server that is spoken to in RESP2, without subscriptions.
func Redis(addr string) (*Proxy, error) {
	p, err := listen([]string{addr})
	if err == nil {
		p.serve([]string{addr}, redisProtocol{})
	}
	return p, err
}

type redisProtocol struct{}

func (redisProtocol) request(r *bufio.Reader) (Request, error) {
	raw, err := appendValue(nil, r)
	request := Request{Bytes: raw}
	// The lines are the array's length, the name's length, the name and the rest.
	if lines := bytes.SplitN(raw, []byte("\r\n"), 4); len(lines) == 4 {
		request.Name = strings.ToLower(string(lines[2]))
	}
	return request, err
}

func (redisProtocol) reply(r *bufio.Reader, _ Request) ([]byte, error) { return appendValue(nil, r) }

func (redisProtocol) pipelines() bool { return true }

func appendValue(raw []byte, r *bufio.Reader) ([]byte, error) {
	line, err := r.ReadSlice('\n')
	if err != nil {
		return nil, err
	}
	raw = append(raw, line...)
	kind := line[0]
	n, _ := strconv.Atoi(string(bytes.TrimSpace(line[1:])))
	switch {
	case kind == '$' && n >= 0:
		raw = append(raw, make([]byte, n+2)...)
		_, err = io.ReadFull(r, raw[len(raw)-n-2:])
	case kind == '*':
		for ; n > 0 && err == nil; n-- {
			raw, err = appendValue(raw, r)
		}
	}
	return raw, err
}
