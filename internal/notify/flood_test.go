//go:build real

package notify

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/schemas"
)

// This needs redis-server: under the race detector the embedded Redis is too slow for so many targets.
func TestRescoreOfTenThousandTargetsIsAHandfulOfMessages(t *testing.T) {
	const targets = 10_000
	w, chat := newWorld(t), newSlack(t)
	w.enforce("compliance: {severities: {critical: 1, high: 0.1}}")
	var events [][]byte
	for i := range targets {
		events = append(events, fmt.Appendf(nil, `{"scan_id": "s", "target_id": "t%d", "violation_id": "v", "severity": "high", "total_rows_scanned": 1}`, i))
	}
	w.send(schemas.ViolationDetected, events...)
	await(w, "<nil>", func() error {
		_, err := w.service.Store.Get(t.Context(), schemas.Key{Kind: schemas.Target, ID: fmt.Sprint("t", targets-1)})
		return err
	})
	n := w.notify("receivers: {chat: {slack: {url_file: slack.url}}}\nalerts: [{name: Red, kind: target, below: 50, to: chat}]", false, "slack.url", chat.url)
	w.enforce("compliance: {severities: {critical: 1, high: 0.9}}")
	w.awaitMetric(n, "sent_total", "chat", targets)
	if messages := chat.list(); len(messages) > 6 || !strings.Contains(strings.Join(messages, "\n"), "[FIRING] Red for ") {
		t.Errorf("Slack got %d messages: %q", len(messages), messages)
	}
}
