package web

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/metrics"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// idleAPI serves an engine that has not started.
func idleAPI(t *testing.T, access Access) *api {
	return newAPI(t.Context(), &Service{Engine: consumer.New(consumer.Config{Log: zap.NewNop()}), Metrics: metrics.New(nil)}, access)
}

func TestTableAndDocumentHaveTheSameRoutes(t *testing.T) {
	type parameter struct {
		Ref      string `json:"$ref"`
		Name, In string
	}
	var doc struct {
		Paths map[string]map[string]struct {
			Parameters []parameter
			Security   *[]any
		}
		Components struct{ Parameters map[string]parameter }
	}
	text, err := documentJSON()
	if err != nil || json.Unmarshal(text, &doc) != nil {
		t.Fatalf("the document cannot be read: %v", err)
	}
	routes := idleAPI(t, Access{}).routes
	for path, operations := range doc.Paths {
		if _, served := routes[path]; !served || len(operations) != 1 {
			t.Errorf("%s is described with %d methods, and served: %v", path, len(operations), served)
		}
	}
	for path, route := range routes {
		operation, described := doc.Paths[path][strings.ToLower(route.method)]
		if !described {
			t.Errorf("%s %s is served but not described", route.method, path)
		}
		if open := operation.Security != nil; open != (route.needs < reading) {
			t.Errorf("%s: the document is wrong about whether it needs a token", path)
		}
		var query []string
		for _, p := range operation.Parameters {
			if p.Ref != "" {
				p = doc.Components.Parameters[strings.TrimPrefix(p.Ref, "#/components/parameters/")]
			}
			if p.In == "query" {
				query = append(query, p.Name)
			}
		}
		if !slices.Equal(query, route.query) && (route.query != nil || !slices.Equal(query, []string{"id"})) {
			t.Errorf("%s takes %q, and is described with %q", path, route.query, query)
		}
	}
}

func TestHostIsCheckedOnlyWhereAsked(t *testing.T) {
	checked := Access{CheckHost: true, Hosts: []string{"Scores.example"}}
	for host, known := range map[string]bool{
		"localhost": true, "LOCALHOST.:80": true, "127.0.0.1:8080": true, "127.9.9.9": true, "[::1]:8080": true, "scores.example:443": true,
		"": false, "other.example": false, "localhost.other.example": false, "127.0.0.1.other.example:8080": false, "192.0.2.1": false,
	} {
		for _, access := range []Access{checked, {}} {
			r, w := httptest.NewRequest(http.MethodGet, "/v1/status", nil), httptest.NewRecorder()
			r.Host = host
			idleAPI(t, access).ServeHTTP(w, r)
			if (w.Code == http.StatusOK) != (known || !access.CheckHost) {
				t.Errorf("host %q under %+v gets %d", host, access, w.Code)
			}
		}
	}
}

func TestOneTokenDoesNotOpenTheOthersDoor(t *testing.T) {
	for _, c := range []struct {
		access Access
		header string
		needs  right
		want   bool
	}{
		{Access{ReadToken: "r"}, "Bearer r", reading, true},
		{Access{ReadToken: "r"}, "Bearer r", writing, false},
		{Access{ReadToken: "r"}, "Bearer ", writing, false},
		{Access{WriteToken: "w"}, "", reading, false},
		{Access{WriteToken: "w"}, "Bearer ", reading, false},
		{Access{WriteToken: "w"}, "Basic w", reading, false},
		{Access{WriteToken: "w"}, "bearer  w", reading, true},
	} {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.Header.Set("Authorization", c.header)
		if err := c.access.admit(c.needs, r); (err == nil) != c.want {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestReviewOutranksByTimeWhereItCan(t *testing.T) {
	now := time.Date(2026, 3, 2, 9, 30, 0, 0, time.UTC)
	at := func(version int64, lead time.Duration) scoring.Stamp {
		return scoring.Stamp{Version: version, Time: now.Add(lead).UnixMicro()}
	}
	for _, c := range []struct {
		version int64
		lead    time.Duration
		want    stamp
		ok      bool
	}{
		{0, -time.Hour, stamp{0, now}, true},
		{7, 0, stamp{7, now.Add(time.Microsecond)}, true},
		{maxVersion, time.Hour, stamp{maxVersion, now.Add(time.Hour + time.Microsecond)}, true},
		{7, 24 * time.Hour, stamp{8, now}, true},
		{maxVersion, 24 * time.Hour, stamp{}, false},
	} {
		got, ok := outrank(&scoring.Violation{Review: at(c.version, c.lead)}, &scoring.Violation{}, schemas.Approved, now)
		if ok != c.ok || (ok && got != c.want) {
			t.Errorf("%+v: got %v, %v", c, got, ok)
		}
	}

	for _, c := range []struct {
		scan, target scoring.Violation
		status       schemas.Status
		want         stamp
	}{
		{scoring.Violation{Review: at(7, -time.Hour)}, scoring.Violation{Review: at(9, time.Hour)}, schemas.Approved, stamp{7, now.Add(time.Hour + time.Microsecond)}},
		{scoring.Violation{Review: at(7, 24*time.Hour)}, scoring.Violation{Review: at(0, time.Hour)}, schemas.Approved, stamp{8, now.Add(time.Hour + time.Microsecond)}},
		{scoring.Violation{}, scoring.Violation{Detection: at(0, time.Hour)}, schemas.Resolved, stamp{0, now.Add(time.Hour)}},
		{scoring.Violation{}, scoring.Violation{Detection: at(0, time.Hour)}, schemas.Approved, stamp{0, now}},
		{scoring.Violation{}, scoring.Violation{Review: at(0, 24*time.Hour)}, schemas.Approved, stamp{}},
		{scoring.Violation{Detection: at(0, 24*time.Hour)}, scoring.Violation{}, schemas.Resolved, stamp{}},
	} {
		if got, ok := outrank(&c.scan, &c.target, c.status, now); ok != (c.want != stamp{}) || (ok && got != c.want) {
			t.Errorf("%+v: got %v, %v", c, got, ok)
		}
	}
}
