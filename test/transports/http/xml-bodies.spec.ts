import { Collection } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  ManyToMany,
  ManyToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { IsInt, IsString } from 'class-validator';
import iconv from 'iconv-lite';
import { Action, type ActionContext, RefineHooks, RefineResource } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';

const XML = 'application/xml';

@Embeddable()
class Box {
  @Property({ nullable: true }) width?: number;
}

@Entity()
@RefineResource()
class Tag {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

@Entity()
@RefineResource()
class Parcel {
  @PrimaryKey() id!: number;
  @Property({ nullable: true }) item?: string;
  @Property({ nullable: true, unique: true }) code?: string;
  @Property({ nullable: true }) stock?: number;
  @Property({ type: 'double', nullable: true }) weight?: number;
  @Property({ type: 'decimal', precision: 10, scale: 2, nullable: true }) price?: string;
  @Property({ nullable: true }) fragile?: boolean;
  @Property({ type: 'date', nullable: true }) day?: string;
  @Property({ nullable: true }) sentAt?: Date;
  @Enum({ items: ['in transit', 'lost'], nullable: true }) state?: string;
  @Property({ type: 'blob', nullable: true }) seal?: Buffer;
  @Property({ type: 'string[]', nullable: true }) words?: string[];
  @Property({ type: 'json', nullable: true }) meta?: unknown;
  @Embedded(() => Box, { object: true, nullable: true }) box?: Box;
  @ManyToOne(() => Tag, { nullable: true }) mainTag?: Tag;
  @ManyToMany(() => Tag) tags = new Collection<Tag>(this);
}

class Count {
  @IsInt() quantity!: number;
  @IsString({ each: true }) notes: string[] = [];
}

@RefineHooks(Parcel)
class ParcelActions {
  @Action({ input: Count }) echo({ input }: ActionContext<Parcel, Count>) {
    return input;
  }
}

/** As an editor would indent it, with a line break in each container that is empty. */
function indented(xml: string): string {
  return xml.replace(/(?<=<\/\w+>|\/>|"(?:array|object)">)(?=<)|(?<=>)(?=<\w)/g, '\n    ');
}

describeOnAdapters('XML bodies', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Box],
    resources: [Tag, Parcel],
    providers: [ParcelActions],
    refine: { transactions: true, defaults: { relations: 'all' } },
  });
  const send = (method: string, path: string, raw: string | Buffer, type = XML) =>
    app.request(method, path, { raw, headers: { 'content-type': type } });
  const patch = (xml: string) => send('PATCH', '/parcels/1?include=tags', `<parcel>\n  ${xml}\n</parcel>`);

  beforeEach(async () => {
    await app.reset();
    await app.post('/tags/batch', [{ name: 'a' }, { name: 'b' }]);
    await app.post('/parcels', { stock: 1, words: ['x'], meta: { a: 1 }, box: { width: 2 }, mainTag: 1, tags: [1] });
  });

  it.each<[string, string, unknown]>([
    ['meta', '<meta>\n  </meta>', { a: 1 }],
    [
      'meta',
      '<meta><b type="boolean"> 1 </b><c type="number">+01.50</c><d> x </d></meta>',
      { a: 1, b: true, c: 1.5, d: ' x ' },
    ],
    ['meta', '<meta><b xsi:type="xs:int">5</b></meta>', { a: 1, b: 5 }],
    ['meta', '<meta type="string"> </meta>', ' '],
    ['meta', '<meta xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="1"/>', null],
    ['box', '<box>\n  </box>', { width: 2 }],
    ['box', '<box><width> 3 </width></box>', { width: 3 }],
    ['tags', '<tags/>', []],
    ['tags', '<tags>\n  <!-- none -->\n  </tags>', []],
    ['tags', '<tags> 2 </tags>', [{ id: 2, name: 'b' }]],
    ['tags', '<tags><item><id>\n2\n</id></item></tags>', [{ id: 2, name: 'b' }]],
    ['mainTag', '<mainTag>\n  </mainTag>', null],
    ['mainTag', '<mainTag> +2 </mainTag>', { id: 2 }],
    ['words', '<words>\n</words>', []],
    ['words', '<words>one only</words>', ['one only']],
    ['words', '<words>a</words><words> b</words>', ['a', ' b']],
    ['item', '<item> two\n lines </item>', ' two\n lines '],
    ['item', '<item/>', ''],
    ['stock', '<p:stock xmlns:p="urn:p">\n +007 <!-- seven -->\n</p:stock>', 7],
    ['stock', '<stock xsi:nil="false"><![CDATA[ 1E2 ]]></stock>', 100],
    ['stock', '<stock>\n</stock>', null],
    ['weight', '<weight> -.5E+1 </weight>', -5],
    ['price', '<price> +1.25e1 </price>', '12.50'],
    ['fragile', '<fragile> 0 </fragile>', false],
    ['day', '<day> 2026-03-01+02:00 </day>', '2026-03-01'],
    ['sentAt', '<sentAt>\n2026-03-01T14:00:00+02:00\n</sentAt>', '2026-03-01T12:00:00.000Z'],
    ['sentAt', '<sentAt>2026-03-01T24:00:00Z</sentAt>', '2026-03-02T00:00:00.000Z'],
    ['state', '<state>\n in\n transit </state>', 'in transit'],
    ['seal', '<seal>\n  AQID\r\n  BA==\n</seal>', 'AQIDBA=='],
  ])('reads %s from %j', async (name, xml, expected) => {
    const { body } = await patch(xml);
    expect(body.data?.[name], body.message).toEqual(expected);
  });

  it.each([
    ['<stock>1 2</stock>', 422, 'stock must be a whole number'],
    ['<weight>INF</weight>', 422, 'weight must be a number'],
    ['<stock nil="yes"/>', 400, 'must be true or false'],
  ])('refuses %s', async (xml, status, message) => {
    expect((await patch(xml)).body).toMatchObject({ statusCode: status, message: expect.stringContaining(message) });
  });

  it('changes nothing in JSON for an element that says nothing', async () => {
    const nothing = '<meta>\n <o>\n </o>\n <list><a/></list></meta>';
    for (const meta of [[1, 2], 'text', null, { o: { k: 1 }, list: [1] }]) {
      await app.put('/parcels/1', { code: 'a', meta });
      const answers = [
        await patch('<meta>\n</meta>'),
        await patch(nothing),
        await send('POST', '/parcels?onConflict=update&key=code', `<p><code>a</code>${nothing}</p>`),
        await send('PATCH', '/parcels/batch', `<b><ids>1</ids><values>${nothing}</values></b>`),
        await send('PATCH', '/parcels/batch', `<items><item><id>1</id>${nothing}</item></items>`),
        await send(
          'POST',
          '/_transaction',
          `<t><steps><resource>parcels</resource><operation>update</operation><id>1</id><data>${nothing}</data></steps></t>`,
        ),
      ];
      expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200, 200]);
      expect((await app.get('/parcels/1')).body.data.meta).toEqual(meta);
    }
    const { body } = await patch('<meta><o><k/><n>2</n></o><list type="array"/><s type="string"/></meta>');
    expect(body.data.meta).toEqual({ o: { k: 1, n: '2' }, list: [], s: '' });
  });

  it('takes back whatever it wrote, indented or not', async () => {
    const record = {
      item: ' \r\n',
      stock: 0,
      weight: 1e21,
      fragile: true,
      seal: 'AQID',
      words: [],
      box: { width: null },
    };
    for (const meta of ['', ' ', '1', [], {}, [[], {}, '', null], { item: '' }, { 'a b': 1 }, { a: { item: [' '] } }]) {
      const { id, ...stored } = (await app.post('/parcels', { ...record, meta })).body.data;
      const { text } = await app.get(`/parcels/${id}`, { headers: { accept: XML } });
      for (const xml of [text, indented(text)]) {
        expect((await send('PUT', `/parcels/${id}`, xml)).body.data, xml).toEqual({ id, ...stored });
        expect((await send('POST', '/parcels', xml)).body.data, xml).toEqual({ id: expect.any(Number), ...stored });
      }
    }
  });

  it('reads the encoding that a mark, the type or the declaration names', async () => {
    const xml = (encoding: string) => `<?xml version="1.0" encoding="${encoding}"?><tag><name>é€</name></tag>`;
    for (const [bytes, type] of [
      [iconv.encode(xml('UTF-16'), 'utf-16be', { addBOM: true }), XML],
      [iconv.encode(xml('windows-1252'), 'windows-1252'), XML],
      [iconv.encode(xml('UTF-8'), 'iso-8859-15'), `${XML}; charset=ISO-8859-15`],
      [Buffer.from(xml('utf-16')), XML],
    ] as const)
      expect((await send('POST', '/tags', bytes, type)).body.data.name).toBe('é€');
    expect((await send('POST', '/tags', xml('klingon'))).body.message).toContain('"klingon", is not known');
  });

  it("reads a batch's options and ids", async () => {
    const items = '<items><item><stock> 5 </stock><tags/></item><item><stock>x</stock></item></items>';
    const created = await send('POST', '/parcels/batch', `<b><options><atomic>false</atomic></options>${items}</b>`);
    expect([created.status, created.body.data[0].stock]).toEqual([207, 5]);
    const values = '<ids> 1 </ids><ids> 2 </ids><values><stock> 6 </stock></values><options/>';
    expect((await send('PATCH', '/parcels/batch', `<b>${values}</b>`)).body.data).toMatchObject([
      { stock: 6 },
      { stock: 6 },
    ]);
    expect((await send('POST', '/parcels/1/actions/attach-tags', '<b><ids> 2 </ids></b>')).status).toBeLessThan(300);
    expect((await app.get('/parcels/1/tags')).body.data).toHaveLength(2);
    await send(
      'DELETE',
      '/parcels/batch',
      '<b><ids><item> 2 </item><item>9</item></ids><options><atomic> 0 </atomic></options></b>',
    );
    expect(await app.db.column(Parcel, 'id')).toEqual([1]);
  });

  it("reads an action's input and a transaction's steps", async () => {
    const echoed = await send('POST', '/parcels/1/actions/echo', '<in><quantity> 3 </quantity><notes>a</notes></in>');
    expect(echoed.body.data).toEqual({ quantity: 3, notes: ['a'] });
    const steps = [
      '<resource>tags</resource><operation> create </operation><as> tag </as><data><name>c</name></data>',
      '<resource> parcels </resource><operation>update</operation><id> 1 </id>' +
        '<data><stock> 4 </stock><words/><mainTag type="json">{"$ref": "tag.id"}</mainTag></data>',
    ];
    const { body } = await send(
      'POST',
      '/_transaction',
      `<t>${steps.map((step) => `<steps>${step}</steps>`).join('')}</t>`,
    );
    expect(body.data?.[1], body.message).toMatchObject({ stock: 4, words: [], mainTag: { id: 3 } });
  });
});
