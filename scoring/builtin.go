package scoring

import (
	_ "embed"

	"github.com/scorestream/scorestream/internal/base/decimal"
)

// fallbackName is the policy of a change that no other policy matches.
const fallbackName = "Basic Risk Awareness"

// builtInProfile is written as any other profile is, so that users can copy it and go on from there.
//
//go:embed builtin.yaml
var builtInProfile []byte

func (p *parser) builtInPolicy() *policy {
	pol := &policy{name: fallbackName}
	pol.share(hundred, decimal.Decimal{})
	if root, ok := p.document(builtInProfile); ok {
		pol.profile = p.rubric(root, profileForm)
		for _, it := range pol.profile.items {
			it.wantsWords = it.path == "impact" || it.path == "priority" || it.path == "change_type"
		}
	}
	return pol
}

// warnOfUnknownWord keeps a value that the built-in profile cannot read from passing for a harmless one.
func warnOfUnknownWord(e *evaluation, v *value) {
	if len(v.elements) == 0 {
		return
	}
	const remedy = "; it scores 0 until you send words or configure a profile"
	first := v.elements[0]
	if _, numeric := decimal.Parse(first.key); numeric {
		e.warn(v.ref, excerpt(first.node)+" is a numeric code, whose direction differs between ticket systems"+remedy)
	} else {
		e.warn(v.ref, excerpt(first.node)+" is not a word that the built-in profile knows, and scores 0")
	}
}
