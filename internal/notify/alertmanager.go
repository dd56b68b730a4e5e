package notify

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	// An Alertmanager forgets its alerts when it restarts, so they are repeated often. It takes one that has
	// not been repeated for resolved, so that takes long: a notifier that is down must not look like good news.
	repeatEvery   = time.Minute
	alertLifetime = time.Hour
	testLifetime  = 5 * time.Minute

	alertsPath = "/api/v2/alerts"
)

type alertmanager struct {
	address *url.URL
	header  http.Header
}

func (p *parser) alertmanagers(m node) (endpoints []*endpoint) {
	if !m.keys("urls", "user", "password_file", "password_env", "token_file", "token_env") {
		return nil
	}
	var header http.Header
	switch basic, bearer := m.has("user") || hasSecret(m, "password"), hasSecret(m, "token"); {
	case basic && bearer:
		m.fail("give a user and a password, or a token, but not both")
	case basic:
		password, _ := p.secret(m, "password")
		header = basicAuth(m.get("user").text("scorestream"), password)
	case bearer:
		token, _ := p.secret(m, "token")
		header = http.Header{"Authorization": {"Bearer " + token}}
	}
	const example = `["http://127.0.0.1:9093"]`
	urls := m.get("urls")
	if len(urls.items()) == 0 {
		urls.fail("is missing; list every Alertmanager, as in urls: %s", example)
	}
	for _, item := range urls.items() {
		a := alertmanager{openURL(item, example), header}
		if !strings.HasSuffix(a.address.Path, alertsPath) {
			a.address = a.address.JoinPath(alertsPath)
		}
		endpoints = append(endpoints, &endpoint{batch: 500, gather: 100 * time.Millisecond, repeats: true, send: a.send})
	}
	return endpoints
}

type postableAlert struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

func (a alertmanager) send(ctx context.Context, notices []notice) (time.Duration, error) {
	alerts := make([]postableAlert, len(notices))
	for i := range notices {
		alerts[i] = postable(&notices[i], time.Now())
	}
	_, err := call(ctx, http.MethodPost, a.address, a.header, encode(alerts))
	return 0, err
}

func postable(n *notice, now time.Time) postableAlert {
	a := postableAlert{
		Labels:      map[string]string{"alertname": n.alert, "kind": string(n.key.Kind), "id": n.key.ID},
		Annotations: map[string]string{"summary": n.Summary},
		StartsAt:    n.Fired.UTC(), EndsAt: now.Add(alertLifetime).UTC(),
	}
	if n.Points != nil {
		a.Annotations["score"], a.Annotations["grade"] = n.Points.String(), n.Grade
	}
	switch n.Status {
	case resolved:
		a.EndsAt = n.Resolved.UTC()
	case statusTest:
		a.EndsAt = now.Add(testLifetime).UTC()
	}
	if a.EndsAt.Before(a.StartsAt) { // Another notifier's clock was ahead. Such an alert would be refused for good.
		a.StartsAt = a.EndsAt
	}
	return a
}
