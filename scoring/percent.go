package scoring

import (
	"math/big"
	"math/bits"

	"github.com/scorestream/scorestream/schemas"
)

const fullScore schemas.Points = 100_00

// percent returns 100 × part ÷ whole, rounded half up, for 0 ≤ part ≤ whole and whole > 0.
func percent(part, whole *big.Int) schemas.Points {
	if whole.IsUint64() {
		return percent64(part.Uint64(), whole.Uint64())
	}
	quotient, remainder := new(big.Int).Mul(part, big.NewInt(int64(fullScore))), new(big.Int)
	quotient.QuoRem(quotient, whole, remainder)
	points := schemas.Points(quotient.Int64())
	if remainder.Lsh(remainder, 1).Cmp(whole) >= 0 {
		points++
	}
	return points
}

// percent64 is percent through a 128-bit product.
func percent64(part, whole uint64) schemas.Points {
	high, low := bits.Mul64(part, uint64(fullScore))
	quotient, remainder := bits.Div64(high, low, whole)
	if remainder >= whole-remainder {
		quotient++
	}
	return schemas.Points(quotient)
}
