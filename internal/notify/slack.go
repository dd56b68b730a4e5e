package notify

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/terminal"
	"github.com/scorestream/scorestream/schemas"
)

const (
	// slackGather is also the least time between two messages, of which Slack takes one a second.
	slackGather = time.Second
	// More notices than slackListed make a summary. Slack advises at most 4,000 characters for a message.
	slackListed = 10
	slackBytes  = 3800
	// In a flood the pause after a summary grows from the first to the longest.
	firstFloodPause, longestFloodPause = 5 * time.Second, time.Minute
)

// slack posts to an incoming webhook.
type slack struct {
	address *url.URL

	floodPause  time.Duration
	lastSummary time.Time
}

func (p *parser) slack(m node) []*endpoint {
	if !m.keys("url_file", "url_env") {
		return nil
	}
	s := &slack{address: p.secretURL(m)}
	return []*endpoint{{batch: math.MaxInt, gather: slackGather, send: s.send}}
}

func (s *slack) send(ctx context.Context, notices []notice) (time.Duration, error) {
	body := encode(map[string]any{"text": slackText(notices), "mrkdwn": false, "unfurl_links": false, "unfurl_media": false})
	if _, err := call(ctx, http.MethodPost, s.address, nil, body); err != nil || len(notices) <= slackListed {
		return 0, err
	}
	return s.pauseAfterSummary(time.Now()), nil
}

// pauseAfterSummary makes a rescore that takes a minute into four messages, and not sixty.
func (s *slack) pauseAfterSummary(now time.Time) time.Duration {
	if now.Sub(s.lastSummary) > 2*longestFloodPause {
		s.floodPause = 0
	}
	s.lastSummary, s.floodPause = now, min(max(3*s.floodPause, firstFloodPause), longestFloodPause)
	return s.floodPause
}

var slackEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// slackText counts the notices by alert if they are many, and then lists the worst, as far as there is room.
func slackText(notices []notice) string {
	var text strings.Builder
	add := func(line string, room int) bool {
		line = slackEscapes.Replace(terminal.Safe(line))
		fits := text.Len()+len(line) < room
		if fits {
			text.WriteString(line + "\n")
		}
		return fits
	}
	if len(notices) > slackListed {
		counts := map[string]int{}
		for i := range notices {
			counts[notices[i].heading()]++
		}
		for _, heading := range slices.Sorted(maps.Keys(counts)) {
			add(fmt.Sprintf("%s for %d scores", heading, counts[heading]), slackBytes/2)
		}
	}
	slices.SortFunc(notices, func(a, b notice) int {
		return cmp.Or(cmp.Compare(a.Status, b.Status), cmp.Compare(a.health(), b.health()), cmp.Compare(a.key.ID, b.key.ID), cmp.Compare(a.alert, b.alert))
	})
	listed := 0
	for listed < min(len(notices), slackListed) && add(notices[listed].heading()+": "+notices[listed].Summary, slackBytes) {
		listed++
	}
	if listed < len(notices) {
		add(fmt.Sprintf("… and %d more. scorestream list shows them, worst first.", len(notices)-listed), math.MaxInt)
	}
	return strings.TrimSuffix(text.String(), "\n")
}

func (n *notice) heading() string { return "[" + strings.ToUpper(string(n.Status)) + "] " + n.alert }

// health is low for a bad score of any kind.
func (n *notice) health() schemas.Points {
	switch {
	case n.Points == nil:
		return 10000
	case n.key.Kind == schemas.Change:
		return 10000 - *n.Points
	}
	return *n.Points
}
