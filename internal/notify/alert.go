package notify

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/scorestream/scorestream/schemas"
)

// alert is one entry of the configuration. Its methods do no I/O, and are given the time.
type alert struct {
	name  string
	kind  schemas.Kind
	match *regexp.Regexp
	// A change is judged by level, and all else by the two bounds.
	below, recoverAt schemas.Points
	level            level
	wait             time.Duration
	to               []*receiver
}

func (a *alert) covers(key schemas.Key) bool {
	return key.Kind == a.kind && a.match.MatchString(key.ID)
}

// verdict is what one score means for an alert.
type verdict int

const (
	// unknown is a null score, or that of a scan which is still running.
	unknown verdict = iota
	bad
	// doubtful is not bad, but may lack events.
	doubtful
	// better is no longer bad, and not yet good.
	better
	good
)

func (a *alert) judge(r *reading) verdict {
	switch isChange := a.kind == schemas.Change; {
	case r.deleted:
		return good
	case r.points() == nil, isChange && levelOf(r.Risk) == 0, a.kind == schemas.Scan && r.ScanStatus != "completed":
		return unknown
	case isChange && levelOf(r.Risk) >= a.level, !isChange && *r.points() < a.below:
		return bad
	case r.Incomplete:
		return doubtful
	case !isChange && *r.points() < a.recoverAt:
		return better
	}
	return good
}

type status string

const (
	firing     status = "firing"
	resolved   status = "resolved"
	statusTest status = "test"
)

// alertState is what is remembered of one alert for one key. It is stored as JSON.
type alertState struct {
	// Status is empty until the alert first fires.
	Status status `json:"status,omitempty"`
	// Episode stands for the time from one firing to its end, and is part of each message's id.
	Episode  string    `json:"episode,omitempty"`
	Fired    time.Time `json:"fired,omitzero"`
	Resolved time.Time `json:"resolved,omitzero"`
	// Told lists the endpoints that have acknowledged this status of this episode.
	Told []string `json:"told,omitempty"`
	// BadSince is set while the alert waits to fire, and BadRevision is the score that began the wait.
	BadSince    time.Time `json:"bad_since,omitzero"`
	BadRevision int64     `json:"bad_revision,omitempty"`

	Summary string          `json:"summary,omitempty"`
	Points  *schemas.Points `json:"points,omitempty"`
	Grade   string          `json:"grade,omitempty"`
	// Score is kept only until the endpoints that want it have been told.
	Score json.RawMessage `json:"score,omitempty"`
}

// advance returns the state after a look at the current score. recovered is the last revision that was
// seen not to be bad, which may have come and gone between two looks. scope sets the ids apart from other notifiers'.
func (a *alert) advance(s alertState, r *reading, recovered int64, now time.Time, scope string) alertState {
	if recovered > s.BadRevision {
		s.BadSince, s.BadRevision = time.Time{}, 0
	}
	switch v := a.judge(r); {
	case v == unknown:
	case s.Status == firing && v == good:
		s = alertState{Status: resolved, Episode: s.Episode, Fired: s.Fired, Resolved: now}
		a.describe(&s, r, v)
	case s.Status == firing:
		a.describe(&s, r, v)
	case v == doubtful:
	case v != bad:
		s.BadSince, s.BadRevision = time.Time{}, 0
	case s.BadSince.IsZero() && a.wait > 0:
		s.BadSince, s.BadRevision = now, r.Revision
	case now.Sub(s.BadSince) >= a.wait:
		digest := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %d %d %d", scope, a.name, r.key, a.below, a.level, r.Revision))
		s = alertState{Status: firing, Episode: hex.EncodeToString(digest[:16]), Fired: now}
		a.describe(&s, r, v)
	}
	return a.tidy(s)
}

func (a *alert) describe(s *alertState, r *reading, v verdict) {
	s.Score, s.Points, s.Grade = r.data, r.points(), r.grade()
	s.Summary = fmt.Sprintf("%s %s ", r.key.Kind, r.key.ID)
	switch {
	case r.deleted:
		s.Summary += "was deleted."
	case a.kind == schemas.Change:
		s.Summary += fmt.Sprintf("has the risk %s, with a score of %s.", r.Risk, s.Points)
	case v == bad:
		s.Summary += fmt.Sprintf("scores %s, which is below %s.", s.Points, a.below)
	case v == better:
		s.Summary += fmt.Sprintf("scores %s, and recovers at %s.", s.Points, a.recoverAt)
	default:
		s.Summary += fmt.Sprintf("scores %s.", s.Points)
	}
	if r.Incomplete {
		s.Summary += " The score is incomplete, so it cannot resolve the alert."
	}
}

func (a *alert) endpoints() (endpoints []*endpoint) {
	for _, r := range a.to {
		endpoints = append(endpoints, r.endpoints...)
	}
	return endpoints
}

// tidy drops what no endpoint is waiting for.
func (a *alert) tidy(s alertState) alertState {
	untold := slices.DeleteFunc(a.endpoints(), func(e *endpoint) bool { return slices.Contains(s.Told, e.name) })
	if s.Status == resolved && len(untold) == 0 {
		return alertState{BadSince: s.BadSince, BadRevision: s.BadRevision}
	}
	if !slices.ContainsFunc(untold, func(e *endpoint) bool { return e.wantsScore }) {
		s.Score = nil
	}
	return s
}

func (s *alertState) idle() bool { return s.Status == "" && s.BadSince.IsZero() }

// sameStatus reports whether a receiver that was told one state need not be told the other.
func (s *alertState) sameStatus(other *alertState) bool {
	return s.Status == other.Status && s.Episode == other.Episode
}
