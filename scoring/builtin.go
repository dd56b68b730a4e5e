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
			it.builtIn = true
		}
	}
	return pol
}
