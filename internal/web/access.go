package web

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Access says who may use the routes. With no token, everyone may read and write.
type Access struct {
	ReadToken, WriteToken string
	// CheckHost refuses a Host that is neither loopback nor among Hosts. Otherwise a web page could
	// point a name of its own at this address, and read the answers as its own origin.
	CheckHost bool
	Hosts     []string
}

// admit refuses a request that lacks a right.
func (a Access) admit(needs right, r *http.Request) error {
	if needs == probing {
		return nil
	}
	return cmp.Or(a.checkHost(r), checkOrigin(r), a.checkToken(needs, r))
}

func (a Access) checkToken(needs right, r *http.Request) error {
	if needs < reading || (a.ReadToken == "" && a.WriteToken == "") {
		return nil
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if token = strings.TrimSpace(token); !strings.EqualFold(scheme, "Bearer") || token == "" {
		return refuse(http.StatusUnauthorized, "unauthorized", "send a token in the header Authorization: Bearer TOKEN")
	}
	switch reader, writer := sameToken(token, a.ReadToken), sameToken(token, a.WriteToken); {
	case !reader && !writer:
		return refuse(http.StatusUnauthorized, "unauthorized", "the token is not one of this service's")
	case needs == writing && !writer:
		return refuse(http.StatusForbidden, "read_only", "this token may only read, and sending events needs the write token")
	}
	return nil
}

// sameToken compares digests, so that the time taken does not tell even the length.
func sameToken(given, want string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(want))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1 && want != ""
}

func (a Access) checkHost(r *http.Request) error {
	name := hostName(r.Host)
	addr, _ := netip.ParseAddr(name)
	if !a.CheckHost || name == "localhost" || addr.IsLoopback() || slices.ContainsFunc(a.Hosts, func(h string) bool { return hostName(h) == name }) {
		return nil
	}
	return refuse(http.StatusForbidden, "foreign_host", "the host %.100q is not this service's: use localhost, or name it with --allow-host", name)
}

func hostName(hostPort string) string {
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: hostPort}).Hostname(), "."))
}

// checkOrigin refuses a POST that another site made a browser send.
func checkOrigin(r *http.Request) error {
	if err := http.NewCrossOriginProtection().Check(r); err != nil {
		return refuse(http.StatusForbidden, "cross_site", "a page of another site may not post here")
	}
	return nil
}
