package scoring

import (
	"slices"

	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/base/yamltree"
)

// floor is the least level of the changes that match its condition.
type floor struct {
	name  string
	level int        // A position in levelNames.
	when  *condition // Nil matches every change.
}

// floorAbove returns the floor that raises a change from a level, or nil.
func (r *Rules) floorAbove(level int, e *evaluation) *floor {
	for _, f := range r.floors {
		if f.level > level && (f.when == nil || f.when.holds(e)) {
			return f
		}
	}
	return nil
}

func (p *parser) floors(n node) (floors []*floor) {
	if !n.absent() {
		n.is(yamltree.List, `a list of floors, each starting with "- name:"`)
	}
	lines := map[string]int{}
	for _, entry := range n.Items {
		m := n.child("floor", entry).mapping("name", "level", "when")
		f := p.floor(m)
		name := names.Normalize(f.name)
		if first, repeated := lines[name]; repeated && name != "" {
			m.get("name").fail("%s is already the name of the floor on line %d; rename one of them", quote(f.name), first)
		}
		lines[name], floors = m.Line, append(floors, f)
	}
	slices.SortStableFunc(floors, func(a, b *floor) int { return b.level - a.level })
	return floors
}

func (p *parser) floor(m mapping) *floor {
	f := &floor{}
	if name, ok := m.require("name", "Year-end freeze"); ok {
		f.name = name.name()
		m.what = "floor " + name.shown()
	}
	if level, ok := m.require("level", "high"); ok {
		f.level = slices.IndexFunc(levelNames[:], func(name string) bool { return names.Normalize(name) == names.Normalize(level.Text) })
		if f.level < 0 {
			level.fail("expected a level, found %s; use medium, high or very high", level.shown())
		} else if f.level == 0 {
			p.rules.warnings.add(level.Line, "%s has no effect, since no risk is below low", m.what)
		}
	}
	if when := m.get("when"); !when.absent() {
		f.when = p.condition(when)
	}
	return f
}
