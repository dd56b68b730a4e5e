package notify

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// metrics are the notifier's instruments. Each series exists from the start, and its labels come from the configuration alone.
type metrics struct {
	sent, failures, skipped *prometheus.CounterVec
	up                      *prometheus.GaugeVec
}

func newMetrics(registry prometheus.Registerer, n *Notifier) *metrics {
	const prefix = "scorestream_notify_"
	with := promauto.With(registry)
	counters := func(name, help string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, []string{"receiver"})
	}
	gauge := func(name, help string, labels prometheus.Labels, value func() int) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: prefix + name, Help: help, ConstLabels: labels}, func() float64 { return float64(value()) })
	}
	flag := func(name, help string, is func() bool) {
		gauge(name, help, nil, func() int { return map[bool]int{true: 1}[is()] })
	}
	m := &metrics{
		sent:     counters("sent_total", "Alerts that a receiver acknowledged, and tickets that were written."),
		failures: counters("failures_total", "Requests that failed, and will be made again."),
		skipped:  counters("tickets_skipped_total", "Times that a ticket's Risk differed and was left, or the ticket refused it."),
		up:       with.NewGaugeVec(prometheus.GaugeOpts{Name: prefix + "receiver_up", Help: "0 if the last request failed."}, []string{"receiver"}),
	}
	flag("ready", "1 while /readyz succeeds.", func() bool { return n.Ready() == nil })
	flag("active", "1 for the active notifier, and 0 for one that stands by.", n.active)
	flag("copy_failing", "1 while what was told cannot be copied to the state topic.", func() bool { return n.health.failure(copyPart) != nil })
	waiting := map[string][]*route{} // A receiver may have the name of a ticket system.
	for _, r := range n.allRoutes() {
		m.delivered(r.name, 0)
		m.failures.WithLabelValues(r.name)
		waiting[r.name] = append(waiting[r.name], r)
	}
	for name, routes := range waiting {
		gauge("waiting", "Alerts and tickets that wait for a receiver.", prometheus.Labels{"receiver": name}, func() (count int) {
			for _, r := range routes {
				count += r.queue.len()
			}
			return count
		})
	}
	for _, r := range n.writers {
		m.skipped.WithLabelValues(r.name)
	}
	for name := range n.alerts {
		gauge("firing", "Keys for which an alert fires.", prometheus.Labels{"alert": name}, func() (count int) {
			n.ledger.each(func(s subject, r *record) {
				if s.owner == name && r.Alert.Status == firing {
					count++
				}
			})
			return count
		})
	}
	return m
}

func (m *metrics) delivered(receiver string, count int) {
	m.sent.WithLabelValues(receiver).Add(float64(count))
	m.up.WithLabelValues(receiver).Set(1)
}

func (m *metrics) failed(receiver string) {
	m.failures.WithLabelValues(receiver).Inc()
	m.up.WithLabelValues(receiver).Set(0)
}
