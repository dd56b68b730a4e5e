package web

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
)

type serviceStatus struct {
	State  string `json:"state"`
	Detail string `json:"detail,omitempty"`
	// The figures are nil unless they are fresh: a lag of 0 from before an outage would mislead.
	Lag          *int64   `json:"lag"`
	DeadLetters  *int64   `json:"dead_letters"`
	StaleScores  *int64   `json:"stale_scores"`
	RulesVersion *string  `json:"rules_version"`
	CanWrite     bool     `json:"can_write"`
	Warnings     []string `json:"warnings"`
}

func (a *api) status(_ context.Context, r *request) (any, error) {
	out := serviceStatus{State: "ready", Warnings: []string{}, CanWrite: a.access.checkToken(writing, r.Request) == nil}
	last, unmeasured := a.Engine.LastStatus()
	if err := cmp.Or(a.Engine.Ready(), unmeasured); err != nil {
		out.State, out.Detail = "unavailable", err.Error()
		if a.Engine.Recovered() != nil || unmeasured != nil {
			out.State = "starting"
		}
		return out, nil
	}
	out.Lag, out.DeadLetters, out.StaleScores, out.RulesVersion = &last.Lag, &last.DeadLetters, &last.StaleScores, &last.RulesVersion
	if out.Warnings = last.Warnings(); last.RebuildingShards > 0 {
		out.State = "rebuilding"
	}
	return out, nil
}

func probe(check func() error) handler {
	return func(w http.ResponseWriter, _ *request) error {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		if err := check(); err != nil {
			w.WriteHeader(http.StatusServiceUnavailable)
			fmt.Fprintln(w, err)
		} else {
			fmt.Fprintln(w, "ok")
		}
		return nil
	}
}
