set_option autoImplicit false
set_option linter.unusedVariables false
universe u v

/-- A field with a linear order that its sums and products respect, such as ℚ or ℝ. -/
class OrderedField (𝕜 : Type u) extends
  Lean.Grind.Field 𝕜, LE 𝕜, LT 𝕜, Std.IsLinearOrder 𝕜, Std.LawfulOrderLT 𝕜, Lean.Grind.OrderedRing 𝕜

/-- A space with an inner product, of any dimension. The laws of a vector space follow from these. -/
class InnerSpace (𝕜 : outParam (Type u)) [OrderedField 𝕜] (𝔼 : Type v) extends Lean.Grind.AddCommGroup 𝔼 where
  scale : 𝕜 → 𝔼 → 𝔼
  inner : 𝔼 → 𝔼 → 𝕜
  inner_comm : ∀ x y, inner x y = inner y x
  add_inner : ∀ x y z, inner (x + y) z = inner x z + inner y z
  scale_inner : ∀ c x y, inner (scale c x) y = c * inner x y
  inner_nonneg : ∀ x, 0 ≤ inner x x
  inner_definite : ∀ x, inner x x = 0 → x = 0

attribute [local instance] Lean.Grind.Ring.intCast
local infixr:73 (priority := high) " • " => InnerSpace.scale
local notation "⟪" x ", " y "⟫" => InnerSpace.inner x y
local notation "‖" x "‖²" => InnerSpace.inner x x
local macro_rules | `($x ^ $n:num) => `($x ^ ($n : Nat))  -- Lean would find that type too, but slowly.

/-- `term 1 + ... + term n`. -/
def sumTo {𝕜 : Type u} [OrderedField 𝕜] (term : Int → 𝕜) : Nat → 𝕜
  | 0 => 0
  | n + 1 => sumTo term n + term (n + 1)

/-- `block l` projects on number `l` of `p` orthogonal blocks. -/
structure Blocks {𝕜 : Type u} [OrderedField 𝕜] {𝔼 : Type v} [InnerSpace 𝕜 𝔼] (p : Int) (block : Int → 𝔼 → 𝔼) : Prop where
  add : ∀ l x y, block l (x + y) = block l x + block l y
  scale : ∀ l (c : 𝕜) x, block l (c • x) = c • block l x
  twice : ∀ l m x, block l (block m x) = if l = m then block l x else 0
  inner : ∀ x y : 𝔼, ⟪x, y⟫ = sumTo (fun l => ⟪block l x, block l y⟫) p.toNat

/-- On any points, the matrix with these entries is positive semidefinite. -/
def Semidefinite {𝕜 : Type u} [OrderedField 𝕜] {𝔼 : Type v} (entry : 𝔼 → 𝔼 → 𝕜) : Prop :=
  ∀ pairs : List (𝕜 × 𝔼), 0 ≤ (pairs.map fun (a, x) => (pairs.map fun (b, y) => a * b * entry x y).sum).sum

/-- An item of a list, counted from 1. -/
def item {α : Type u} [OfNat α 0] (items : List α) (position : Int) : α := items.getD (position - 1).toNat 0
