package tickets

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
)

const backoutPlan = "backout_plan"

// backoutPlan returns the plan of a system that writes it as HTML, or nil. An editor leaves
// markup behind in an emptied plan, which would pass for one that is filled in.
func (t *translation) backoutPlan() *member {
	if t.plans == "" {
		return nil
	}
	plan, plans := t.record.find([]string{backoutPlan}), t.record.find([]string{t.plans})
	if plans != nil {
		if nested := parseRecord(plans.value.Raw).find([]string{backoutPlan}); !nested.blank() {
			plan = nested
		}
	} else if plan == nil && !t.Export {
		t.note("%s: is missing, so the change counts as having no backout plan", t.plans)
	}
	if plan == nil {
		return nil
	}
	text := plan.text()
	switch parts := parseRecord(plan.value.Raw); {
	case plan.value.IsObject():
		if text = textOfHTML(parts.find([]string{"description"}).text()); text == "" {
			text = parts.find([]string{"description_text"}).text()
		}
	case strings.HasPrefix(text, "<") && strings.Contains(text, "</"):
		text = textOfHTML(text)
	case text == "":
		return nil
	}
	field := &member{key: backoutPlan, name: backoutPlan}
	field.setText(text)
	return field
}

var inlineTags = []string{"a", "b", "code", "em", "font", "i", "s", "span", "strong", "sub", "sup", "u"}

// textOfHTML returns the words that a browser would show, on one line.
func textOfHTML(markup string) string {
	var text strings.Builder
	hidden := false
	for tokens := html.NewTokenizer(strings.NewReader(markup)); ; {
		switch kind := tokens.Next(); kind {
		case html.ErrorToken:
			return strings.Join(strings.Fields(strings.ReplaceAll(text.String(), "\u200b", "")), " ")
		case html.TextToken:
			if !hidden {
				text.Write(tokens.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			name, _ := tokens.TagName()
			hidden = kind == html.StartTagToken && (string(name) == "style" || string(name) == "script")
			if !slices.Contains(inlineTags, string(name)) {
				text.WriteByte(' ')
			}
		}
	}
}
