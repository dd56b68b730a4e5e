package web

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/internal/web/page"
	"github.com/scorestream/scorestream/schemas"
)

// right is what a route asks of its caller.
type right int

const (
	// probing asks nothing, as a kubelet, a load balancer or Prometheus names whatever host it likes.
	probing right = iota
	// visiting asks for a known host, and no token.
	visiting
	reading
	writing
)

type handler func(http.ResponseWriter, *request) error

type route struct {
	method string
	needs  right
	handle handler
	// query, if not nil, lists all the query parameters that the route takes. Others are
	// refused, since a misspelt filter would silently select everything.
	query []string
}

func (a *api) table() map[string]route {
	const get, post = http.MethodGet, http.MethodPost
	violations := []string{"id", "state", "status", "severity", "rule_id", "violation_id", "q", "limit", "cursor"}
	return map[string]route{
		"/v1/scans":                 {get, reading, answer(a.list(schemas.Scan, "band")), []string{"band", "q", "limit", "cursor"}},
		"/v1/scans/{id}":            {get, reading, answer(a.compliance(schemas.Scan)), nil},
		"/v1/scans/{id}/score":      {get, reading, answer(a.score(schemas.Scan)), nil},
		"/v1/scans/{id}/history":    {get, reading, answer(a.history(schemas.Scan)), nil},
		"/v1/scans/{id}/violations": {get, reading, answer(a.violations(schemas.Scan)), violations},
		"/v1/scans/{id}/rules":      {get, reading, answer(a.rankedRules(schemas.Scan)), []string{"id", "limit", "cursor"}},
		"/v1/scans/{id}/export":     {get, reading, a.export(schemas.Scan), nil},
		"/v1/changes":               {get, reading, answer(a.list(schemas.Change, "level")), []string{"level", "hide_closed", "q", "limit", "cursor"}},
		"/v1/changes/{id}":          {get, reading, answer(a.change), nil},
		"/v1/changes/{id}/score":    {get, reading, answer(a.score(schemas.Change)), nil},
		"/v1/changes/{id}/history":  {get, reading, answer(a.history(schemas.Change)), nil},
		"/v1/what-if/scan":          {post, reading, answer(a.whatIfDismissed(schemas.Scan)), nil},
		"/v1/what-if/change":        {post, reading, answer(a.whatIfChange), nil},
		eventsPath:                  {post, writing, accept(a.events), nil},
		"/v1/reviews":               {post, writing, accept(a.review), nil},
		"/v1/stream":                {get, reading, a.stream, []string{"kind", "id"}},
		"/v1/dead-letters":          {get, reading, answer(a.deadLetters), []string{"limit", "cursor"}},
		"/v1/dead-letters/handled":  {post, writing, answer(a.markHandled), nil},
		"/v1/status":                {get, reading, answer(a.status), nil},
		"/healthz":                  {get, probing, probe(func() error { return nil }), nil},
		"/readyz":                   {get, probing, probe(a.Engine.Ready), nil},
		"/metrics":                  {get, probing, plain(promhttp.HandlerFor(a.Metrics.Registry, promhttp.HandlerOpts{})), nil},
		"/openapi.json":             {get, visiting, answer(openAPI), nil},
		"/":                         {get, visiting, file, nil},
		"/assets/{id}":              {get, visiting, file, nil},

		"/v1/targets":                 {get, reading, answer(a.list(schemas.Target, "band")), []string{"under", "band", "q", "limit", "cursor"}},
		"/v1/targets/{id}":            {get, reading, answer(a.compliance(schemas.Target)), nil},
		"/v1/targets/{id}/score":      {get, reading, answer(a.score(schemas.Target)), nil},
		"/v1/targets/{id}/history":    {get, reading, answer(a.history(schemas.Target)), nil},
		"/v1/targets/{id}/violations": {get, reading, answer(a.violations(schemas.Target)), violations},
		"/v1/targets/{id}/rules":      {get, reading, answer(a.rankedRules(schemas.Target)), []string{"id", "limit", "cursor"}},
		"/v1/targets/{id}/export":     {get, reading, a.export(schemas.Target), nil},
		"/v1/what-if/target":          {post, reading, answer(a.whatIfDismissed(schemas.Target)), nil},
		"/v1/rollups":                 {get, reading, answer(a.list(schemas.Rollup, "band")), []string{"under", "band", "q", "limit", "cursor"}},
		"/v1/rollups/{id}":            {get, reading, answer(a.rollup), nil},
		"/v1/rollups/{id}/score":      {get, reading, answer(a.score(schemas.Rollup)), nil},
		"/v1/rollups/{id}/history":    {get, reading, answer(a.history(schemas.Rollup)), nil},

		"/v1/surveys":                {post, writing, accept(a.survey), nil},
		sourcesPath + "freshservice": {post, writing, accept(a.source(tickets.Freshservice)), nil},
		sourcesPath + "servicenow":   {post, writing, accept(a.source(tickets.ServiceNow)), nil},
	}
}

func (a *api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", page.Policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
	if err := a.dispatch(w, r); err != nil {
		writeProblem(w, err)
	}
}

func (a *api) dispatch(w http.ResponseWriter, r *http.Request) (err error) {
	template, id := a.splitPath(r.URL)
	route, found := a.routes[template]
	if !found {
		return refuse(http.StatusNotFound, "no_such_route", "there is no such route: /openapi.json lists them, and a slash in an id is written %%2F")
	}
	if r.Method != route.method && (r.Method != http.MethodHead || route.method != http.MethodGet) {
		w.Header().Set("Allow", strings.Replace(route.method, http.MethodGet, "GET, HEAD", 1))
		return refuse(http.StatusMethodNotAllowed, "method_not_allowed", "this route takes %s", route.method)
	}
	if err := a.access.admit(route.needs, r); err != nil {
		return err
	}
	in := &request{Request: r, template: template}
	if in.query, err = parseQuery(r.URL.RawQuery, route.query); err != nil {
		return err
	}
	if in.id = id; route.needs >= reading {
		if in.id, err = chooseID(id, in.query.Get("id")); err != nil {
			return err
		}
	}
	return route.handle(w, in)
}

// splitPath returns a path as the table spells it, and the id in it. ServeMux cannot do this:
// it redirects the ids "." and "..", and takes the id "/" for the end of the path.
func (a *api) splitPath(u *url.URL) (template, id string) {
	path := cmp.Or(u.RawPath, u.EscapedPath())
	for _, collection := range []string{"/v1/scans/", "/v1/changes/", "/assets/"} {
		if rest, ok := strings.CutPrefix(path, collection); ok {
			segment, _, _ := strings.Cut(rest, "/")
			id, _ = url.PathUnescape(segment) // The server has refused bad escapes.
			return collection + "{id}" + rest[len(segment):], id
		}
	}
	// These ids usually hold slashes, so they run to the end, short of a last segment that names a route.
	for _, collection := range []string{"/v1/targets/", "/v1/rollups/"} {
		if rest, ok := strings.CutPrefix(path, collection); ok {
			template = collection + "{id}"
			if last := strings.LastIndexByte(rest, '/'); last >= 0 && a.routes[template+rest[last:]].handle != nil {
				template, rest = template+rest[last:], rest[:last]
			}
			id, _ = url.PathUnescape(rest)
			return template, id
		}
	}
	return path, ""
}

// chooseID lets the query stand in for the path, as in /v1/scans/-/score?id=.., because
// browsers and proxies clean paths however they are escaped.
func chooseID(inPath, inQuery string) (string, error) {
	if inQuery != "" && inPath != "-" && inPath != "" {
		return "", badField("id", "may stand in the query only where the path has - in its place")
	}
	return strings.TrimSpace(cmp.Or(inQuery, inPath)), nil
}

func parseQuery(raw string, known []string) (url.Values, error) {
	query, err := url.ParseQuery(raw)
	if err != nil {
		return nil, badField("query", "%v", err)
	}
	for name, values := range query {
		switch {
		case known != nil && !slices.Contains(known, name):
			return nil, badField(name, "is not one of this route's parameters: %s", strings.Join(known, ", "))
		case len(values) > 1:
			return nil, badField(name, "is given more than once")
		}
	}
	return query, nil
}

// query computes the body of an answer.
type query func(context.Context, *request) (any, error)

func answer(q query) handler { return respond(http.StatusOK, q) }

func accept(q query) handler { return respond(http.StatusAccepted, q) }

func respond(status int, q query) handler {
	return func(w http.ResponseWriter, r *request) error {
		// The body is read first, so that a slow upload does not use up the time for Kafka.
		if err := r.readBody(w); err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(r.Context(), backendTimeout)
		defer cancel()
		value, err := q(ctx, r)
		if err != nil {
			return err
		}
		return writeJSON(w, status, value)
	}
}

func plain(h http.Handler) handler {
	return func(w http.ResponseWriter, r *request) error {
		h.ServeHTTP(w, r.Request)
		return nil
	}
}

func file(w http.ResponseWriter, r *request) error {
	if !page.Serve(w, r.Request, r.id) {
		return refuse(http.StatusNotFound, "no_such_route", "the page has no such file")
	}
	return nil
}
