paths:
  /labels:
    get:
      operationId: listLabels
      summary: Label rules, by ID or by initial or temporary label
      parameters:
        - $ref: "#/components/parameters/Id"
        - $ref: "#/components/parameters/Label"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Cursor"
      responses:
        "200":
          description: The rules in force.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/LabelRulePage"}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: configureLabels
      summary: Set, replace or remove a temporary label
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/LabelChange"}
      responses:
        "200":
          description: One result for each ID, or a single one if none was named.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/LabelResults"}
        default: {$ref: "#/components/responses/Problem"}

components:
  schemas:
    LabelChange:
      type: object
      description: Names an initial label, IDs, or both.
      additionalProperties: false
      properties:
        initialLabel: {type: string}
        ids: {$ref: "#/components/schemas/Texts"}
        temporaryLabel: {type: string, description: Leave it out to remove the rule.}
        timeout: {type: number, description: Seconds from now until the rule ends.}
    LabelResults:
      type: object
      additionalProperties: false
      required: [results]
      properties:
        results:
          type: array
          items: {$ref: "#/components/schemas/LabelResult"}
    LabelResult:
      type: object
      additionalProperties: false
      required: [status]
      properties:
        id: {type: string}
        status: {type: string, enum: [ok, forbidden, unknown]}
        detail: {type: string, description: "Why it was refused, such as the right that is lacking."}
    LabelRulePage:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items:
          type: array
          items: {$ref: "#/components/schemas/LabelRule"}
        next: {$ref: "#/components/schemas/Next"}
    LabelRule:
      type: object
      additionalProperties: false
      required: [temporaryLabel]
      properties:
        id: {type: string}
        initialLabel: {type: string}
        temporaryLabel: {type: string}
        expiresAt: {$ref: "#/components/schemas/Time"}
