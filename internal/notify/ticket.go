package notify

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/files/tickets"
	"github.com/scorestream/scorestream/scoring"
)

// maxWrites ends a loop with a ticket system whose own rules put another Risk back each time.
const maxWrites = 3

// ErrRulesReadRisk refuses rules under which a write-back could go on for ever.
var ErrRulesReadRisk = errors.New("the rules read the field risk, which write_back sets, so that each write could cause another: take risk out of the rules, or write_back out of the configuration")

// CheckRules returns ErrRulesReadRisk if the configuration cannot be used with some rules.
func (c *Config) CheckRules(rules *scoring.Rules) error {
	if len(c.writeBacks) > 0 && rules.ReadsRisk() {
		return ErrRulesReadRisk
	}
	return nil
}

// ticketState is the last write to a ticket, until an update of the ticket shows that it has arrived.
type ticketState struct {
	Risk level `json:"risk"`
	// Fields is a digest of the ticket as it was known then.
	Fields uint64 `json:"fields,string"`
	// Writes counts the calls in a row that were to set this Risk.
	Writes int `json:"writes"`
	// Holds is the Risk that was last written with success, if Fields has not changed since.
	Holds level `json:"holds,omitempty"`
}

// plan is what to do about one ticket. With none of its members set, that is nothing.
type plan struct {
	// settled says that there is nothing left to remember.
	settled bool
	// obstacle says why a Risk that differs is left as it is.
	obstacle string
	// ticketID is set for a write, after which the state is next.
	ticketID string
	next     ticketState
}

func (w *writeBack) plan(r *reading, fields string, last ticketState) plan {
	risk := levelOf(r.Risk)
	if r.deleted || tickets.Summarize(fields).Closed {
		return plan{settled: true}
	} else if risk == 0 {
		return plan{}
	}
	submitted := strings.TrimSpace(strings.Trim(string(r.SubmittedRisk), `"`))
	present, next := w.levelOf(submitted), ticketState{Risk: risk, Fields: xxhash.Sum64String(fields), Writes: 1}
	unreadable := present == 0 && submitted != "" && submitted != "null"
	// Until the ticket's next update arrives, submitted_risk is older than this notifier's own write.
	unanswered := last.Fields == next.Fields
	if unanswered && last.Holds != 0 {
		present, next.Holds, unreadable = last.Holds, last.Holds, false
	}
	if last.Risk == risk {
		next.Writes += last.Writes
	}
	id := w.ticketID(r.key.ID, fields)
	switch doubt := r.doubt(); {
	case present == risk:
		return plan{settled: next.Holds == 0}
	case unanswered && last.Risk == risk:
		return plan{}
	case (risk < present || unreadable) && doubt != "":
		return plan{obstacle: "it is not lowered while " + doubt}
	case id == "":
		return plan{obstacle: fmt.Sprintf("the change has no usable %s among its fields", w.system.Key)}
	case next.Writes > maxWrites:
		return plan{obstacle: fmt.Sprintf("it was to be set %d times, and each time the ticket came back with another", maxWrites)}
	}
	return plan{ticketID: id, next: next}
}

// doubt says why a risk may be higher than it looks, or is "".
func (r *reading) doubt() string {
	switch {
	case r.Incomplete:
		return "the score is incomplete"
	case r.Provisional:
		return "the score is provisional"
	case r.WorstCase != nil && levelOf(r.WorstCase.Level) > levelOf(r.Risk):
		return "its worst case has a higher level"
	}
	return ""
}

// write brings one ticket's Risk up to date. It reads the score anew, since the ticket may have waited for hours.
func (n *Notifier) write(ctx context.Context, w *writeBack, s subject) (sent int, pause time.Duration, err error) {
	r, fields, usable := n.writableScore(ctx, s)
	if !usable {
		return 0, 0, nil
	}
	p := w.plan(r, fields, n.ledger.get(s).Ticket)
	about := []zap.Field{zap.String("receiver", w.name), zap.String("change", s.key.ID), zap.String("risk", r.Risk), zap.ByteString("submitted_risk", r.SubmittedRisk)}
	switch {
	case p.settled:
	case p.obstacle != "":
		n.sampledLog.Warn("a ticket's Risk is left as it is: "+p.obstacle, about...)
		n.metrics.skipped.WithLabelValues(w.name).Inc()
		return 0, 0, nil
	case p.ticketID == "":
		return 0, 0, nil
	case !n.execute:
		n.log.Info("would write a ticket's Risk, given --execute", about...)
		return 0, 0, nil
	default:
		switch pause, err = w.pace, w.set(ctx, p.ticketID, p.next.Risk); {
		case errors.As(err, new(refusedError)):
			n.log.Warn("a ticket's Risk was refused, and is tried again when the ticket or its risk changes", append(about, zap.String("cause", err.Error()))...)
			n.metrics.skipped.WithLabelValues(w.name).Inc()
		case err != nil:
			return 0, pause, err
		default:
			n.log.Info("wrote a ticket's Risk", about...)
			sent, p.next.Holds = 1, p.next.Risk
		}
	}
	n.ledger.update(s, func(r *record) bool {
		changed := r.Ticket != p.next
		r.Ticket = p.next
		return changed
	})
	if !p.settled {
		n.changed.add(s.key) // The ticket's update may have overtaken the answer.
	}
	return sent, pause, nil
}

// writableScore returns a change's score and fields, if the score is current and follows rules that allow a write-back.
// One under earlier rules needs no second look, since its successor will be published.
func (n *Notifier) writableScore(ctx context.Context, s subject) (r *reading, fields string, usable bool) {
	source := n.source.Load()
	e, err := n.store.Get(ctx, s.key)
	if e != nil {
		r = current(e, err)
	}
	if r != nil && source != nil && r.data != nil && r.RulesVersion != source.InForce().Rules.Version() && source.Control.Refresh(ctx) != nil {
		r = nil
	}
	if r == nil || source == nil {
		n.changed.add(s.key)
		return nil, "", false
	}
	rules := source.InForce().Rules
	return r, e.Change.Fields.JSON, r.deleted || (r.RulesVersion == rules.Version() && !rules.ReadsRisk())
}
