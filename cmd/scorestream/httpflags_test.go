package main

import (
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/internal/web"
)

func TestHTTPFlagsGiveAccess(t *testing.T) {
	file := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(file, []byte("from-file\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		flags httpFlags
		ip    net.IP // None stands for every interface.
		want  web.Access
		fault string
	}{
		"loopback needs nothing":   {ip: net.IPv6loopback, want: web.Access{CheckHost: true}},
		"elsewhere needs a choice": {fault: "or else --no-auth"},
		"so does the wildcard":     {ip: net.IPv4zero, fault: "or else --no-auth"},
		"no-auth":                  {flags: httpFlags{NoAuth: true}},
		"read token alone":         {flags: httpFlags{ReadToken: "r\n"}, want: web.Access{ReadToken: "r"}},
		"token from a file":        {flags: httpFlags{WriteTokenFile: file}, want: web.Access{WriteToken: "from-file"}},
		"named hosts":              {flags: httpFlags{NoAuth: true, AllowHost: []string{"a"}}, want: web.Access{CheckHost: true, Hosts: []string{"a"}}},
		"an empty line is none":    {flags: httpFlags{WriteToken: "\n"}, fault: "or else --no-auth"},
		"token and no-auth":        {flags: httpFlags{ReadToken: "r", NoAuth: true}, fault: "exclude each other"},
		"equal tokens":             {flags: httpFlags{ReadToken: "t", WriteToken: "t"}, fault: "must differ"},
		"token with a space":       {flags: httpFlags{ReadToken: "a b"}, fault: "--read-token must be printable"},
		"missing file":             {flags: httpFlags{ReadTokenFile: file + "x"}, ip: net.IPv4(127, 0, 0, 1), fault: "--read-token-file"},
	} {
		got, err := c.flags.access(&net.TCPAddr{IP: c.ip})
		if c.fault != "" && (err == nil || !strings.Contains(err.Error(), c.fault)) {
			t.Errorf("%s: the error is %v, want one with %q", name, err, c.fault)
		}
		if c.fault == "" && (err != nil || !reflect.DeepEqual(got, c.want)) {
			t.Errorf("%s: got %+v, %v, want %+v", name, got, err, c.want)
		}
	}
}
