/-- `w₁ * F first + w₂ * F (first + 1) + ...` -/
def weightedSum {𝕜 : Type u} [OrderedField 𝕜] (F : Nat → 𝕜) : List 𝕜 → Nat → 𝕜
  | [], _ => 0
  | w :: rest, first => w * F first + weightedSum F rest (first + 1)

/-- The mean of `F ω` over `n` independent draws, each of which takes option 1, 2, ... with these chances.
The list `ω` holds the options taken, from the latest draw back to the first. -/
def meanOver {𝕜 : Type u} [OrderedField 𝕜] (chances : List 𝕜) : Nat → (List Nat → 𝕜) → 𝕜
  | 0, F => F []
  | n + 1, F => meanOver chances n fun ω => weightedSum (fun j => F (j :: ω)) chances 1

def expect {𝕜 : Type u} [OrderedField 𝕜] (chances : List 𝕜) (n : Int) (F : List Nat → 𝕜) : 𝕜 := meanOver chances n.toNat F
