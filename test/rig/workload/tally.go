package workload

// tally keeps the latest event of each thing. It holds no running count: a recount starts from nothing.
type tally struct {
	scans   map[string]*scan
	changes map[string]*change
	targets map[string]target
}

type scan struct {
	detections, reviews map[string]*event
	completion          *event
	mostRows            *int64
}

type change struct{ fields, survey *event }

func later(old, e *event) *event {
	if old != nil && old.rank() > e.rank() {
		return old
	}
	return e
}

func (t *tally) add(e *event) {
	if e.kind == Changes {
		if t.changes[e.id] == nil {
			t.changes[e.id] = &change{}
		}
		t.changes[e.id].add(e)
		return
	}
	if e.target != "" {
		t.targets[e.target] = append(t.targets[e.target], e)
	}
	if e.id == "" {
		return
	}
	if t.scans[e.id] == nil {
		t.scans[e.id] = &scan{detections: map[string]*event{}, reviews: map[string]*event{}}
	}
	t.scans[e.id].add(e)
}

func (c *change) add(e *event) {
	if e.fields != nil {
		c.fields = later(c.fields, e)
	}
	if e.survey != nil {
		c.survey = later(c.survey, e)
	}
}

func (s *scan) add(e *event) {
	switch {
	case e.kind == Violations:
		s.detections[e.violation] = later(s.detections[e.violation], e)
	case e.kind == Reviews:
		s.reviews[e.violation] = later(s.reviews[e.violation], e)
	case e.status == "completed":
		s.completion = later(s.completion, e)
	}
	s.mostRows = greater(s.mostRows, e.rows)
}

func greater(a, b *int64) *int64 {
	if a == nil || (b != nil && *b > *a) {
		return b
	}
	return a
}

// Recount returns the right score of every key (scan/<id>, change/<id>, target/<id> or rollup/<id>) for the
// accepted events, as a JSON object. The service's scores have more members, such as revision.
func (w *Workload) Recount(rules *Rules) map[string][]byte {
	w.mu.Lock()
	defer w.mu.Unlock()
	scores := map[string][]byte{}
	for id, s := range w.tally.scans {
		scores["scan/"+id] = encode(rules.compliance(id, s))
	}
	for id, c := range w.tally.changes {
		scores["change/"+id] = encode(rules.risk(id, c))
	}
	rollups := map[string]map[string]member{}
	for id, t := range w.tally.targets {
		m := rules.target(id, t)
		scores["target/"+id] = encode(m.score)
		for _, rollup := range rollupsOf(id) {
			if rollups[rollup] == nil {
				rollups[rollup] = map[string]member{}
			}
			rollups[rollup][id] = m
		}
	}
	for id, members := range rollups {
		scores["rollup/"+id] = encode(rules.rollup(id, members))
	}
	return scores
}
